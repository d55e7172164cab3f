package interop

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"plethora/contracts"
)

// testdata/format1 was written by the first release. It set aside an active alarm
// and a report, and has two reports and two alarms waiting, one of them ended.
// as-sent.hl7 has that release's own bytes for each: the waiting ones first.
func TestOutboxOfFormat1OpensWhole(t *testing.T) {
	b := newBench(t, Config{})
	b.stop()
	b.options.Dir = t.TempDir()
	if err := os.CopyFS(b.options.Dir, os.DirFS("testdata/format1")); err != nil {
		t.Fatal(err)
	}
	stray := write(t, filepath.Join(b.options.Dir, "set-aside", "ehr", "alarms"), "notes.txt", []byte("an engineer's"))
	b.open()
	b.restart()
	got := append(b.drain(alarmQueue), b.drain(readingQueue)...)
	aside, all := b.setAside()
	if len(all) != 2 || all[0].Why != "the receiver answered AE" || !strings.Contains(all[0].Reply, "MSA|AE") {
		t.Errorf("set aside: %+v", all)
	}
	if _, err := aside.Resend(everything); err != nil {
		t.Fatal(err)
	}
	b.restart()
	got = slices.Concat(got, b.drain(alarmQueue), b.drain(readingQueue))

	text, err := os.ReadFile("testdata/format1/as-sent.hl7")
	if err != nil {
		t.Fatal(err)
	}
	var want []hl7
	for m := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n\n") {
		want = append(want, hl7(strings.ReplaceAll(m, "\n", "\r")+"\r"))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %#v\nwant %#v", got, want)
	}
	if left, _ := filepath.Glob(filepath.Join(b.options.Dir, "set-aside", "*", "*", "*")); !slices.Equal(left, []string{stray}) {
		t.Errorf("the files left are %v", left)
	}

	// The alarm that was set aside while active goes out unasked, and the stay is remembered.
	items := []contracts.Status{{}}
	b.Statuses(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: "ward"}, Items: items}, false)
	b.watch(b.now())
	expect(t, b.drain(alarmQueue), "refused continue", "waiting continue")
	b.play("1", "s1", 60, 61)
	report := b.drain(readingQueue)[0]
	expectItems(t, "the next report", itemsOfHL7(report), "196616=196670", "spo2-low-limit=90")
	if got := report.field("PID|", 3); got != want[3].field("PID|", 3) {
		t.Errorf("the patient is %q", got)
	}
}

func FuzzSetAsideFile(f *testing.F) {
	f.Add("Why: x\n\nReply:\n\n\nMessage:\nMSH|a\nPID|b\n")
	f.Add("Why: x\r\n\r\nReply:\r\n{}\r\n\r\nMessage:\r\n{}\r\n")
	f.Fuzz(func(t *testing.T, content string) {
		if _, _, body, ok := parseSetAsideFile(content); ok && (body == "" || strings.HasPrefix(body, "MSH") && strings.Contains(body, "\n")) {
			t.Errorf("%q gave %q", content, body)
		}
	})
}
