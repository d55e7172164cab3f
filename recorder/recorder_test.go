package recorder

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
)

var rewrite = flag.Bool("rewrite", false, "write the fixture of the present schema version")

var morning = contracts.TimeOf(time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC))

func at(seconds float64) contracts.Time { return morning + contracts.Time(seconds*1e6) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB, dir string, config Config) *Recorder {
	t.Helper()
	r, err := New(t.Context(), dir, config)
	must(t, err)
	t.Cleanup(func() { _ = r.release() })
	return r
}

// lightAt is a sample that tells its own index.
func lightAt(index int64) float32 { return float32(100000 + index*index%977) }

func frame(bed string, index, count int64) contracts.Frame {
	f := contracts.Frame{Stamp: contracts.Stamp{
		Bed: bed, Epoch: morning, Index: index, Count: count, Rate: 100, Captured: morning + microseconds(index+count-1, 100), Simulated: true,
	}}
	for i := range count {
		f.Red, f.IR = append(f.Red, lightAt(index+i)), append(f.IR, 3*lightAt(index+i))
	}
	return f
}

func reading(bed, stay string, second int64, spo2 float64) contracts.Reading {
	return contracts.Reading{
		Stamp: contracts.Stamp{Bed: bed, Stay: stay, Epoch: morning, Index: second * 100, Count: 1, Rate: 100, Captured: at(float64(second)), Simulated: true},
		Vitals: []contracts.Vitals{{
			Second: second, Perfusion: 2.5, Ratio: 0.52, Signal: 90,
			SpO2: contracts.Measure{Value: spo2, Quality: contracts.Good}, Pulse: contracts.Measure{Value: 70 + float64(second%5), Quality: contracts.Good},
		}},
	}
}

// monitor adds the frames and the readings of some seconds.
func monitor(t testing.TB, r *Recorder, bed, stay string, from, to int64) {
	t.Helper()
	for second := from; second < to; second++ {
		f := frame(bed, second*100, 100)
		f.Stay = stay
		must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{f}))
		must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{reading(bed, stay, second, 97)}))
	}
}

func audit(t testing.TB, r *Record) []Run {
	t.Helper()
	runs, err := r.Audit(t.Context())
	must(t, err)
	return runs
}

func ask[T any](t testing.TB, r *Record, q contracts.Query) (answer T) {
	t.Helper()
	var data bytes.Buffer
	must(t, r.Answer(t.Context(), "ward", q, &data))
	must(t, json.Unmarshal(data.Bytes(), &answer))
	return answer
}

func TestAnyOrderAndRepeatsAndCrashesLeaveEachSampleOnce(t *testing.T) {
	const samples, lostFrom, lostTo = 6000, 2000, 2300
	for seed := range uint64(5) {
		random, dir := rand.New(rand.NewPCG(seed, 1)), t.TempDir()
		var frames []contracts.Frame
		for range 3 { // each time cut differently
			for index := int64(0); index < samples; {
				end := int64(samples)
				if index < lostFrom {
					end = lostFrom
				}
				count := min(1+random.Int64N(90), end-index)
				frames = append(frames, frame("1", index, count))
				index += count
				if index == lostFrom {
					index = lostTo
				}
			}
		}
		for range 100 {
			i, j := random.IntN(len(frames)), random.IntN(len(frames))
			frames[i], frames[j] = frames[j], frames[i]
		}
		r, acknowledged := start(t, dir, Config{}), 0
		for i := 0; i < len(frames); i++ {
			must(t, r.AddFrames(t.Context(), "ward", frames[i:i+1]))
			switch random.IntN(60) {
			case 0, 1, 2:
				must(t, r.Commit(t.Context()))
				acknowledged = i + 1
			case 3: // the acknowledgement is lost
				must(t, r.Commit(t.Context()))
			case 4:
				must(t, r.release())
				r, i = start(t, dir, Config{}), acknowledged-1
			}
		}
		must(t, r.Commit(t.Context()))
		if got, want := audit(t, r.Record)[0].Samples, (Tally{Next: samples, Missing: lostTo - lostFrom}); got != want {
			t.Fatalf("seed %d: the record has %+v, not %+v", seed, got, want)
		}
		seen := 0
		must(t, r.Frames(t.Context(), "ward", "1", func(f *contracts.Frame) {
			seen += len(f.IR)
			if !reflect.DeepEqual(*f, frame("1", f.Index, f.Count)) {
				t.Fatalf("seed %d: the frame at %d has changed: %+v", seed, f.Index, f)
			}
		}))
		if seen != samples-(lostTo-lostFrom) {
			t.Fatalf("seed %d: read %d samples", seed, seen)
		}
	}
}

func TestTheFirstReadingAndEventWin(t *testing.T) {
	dir := t.TempDir()
	for _, spo2 := range []float64{91, 99} {
		r := start(t, dir, Config{})
		must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{reading("1", "", 5, spo2), reading("1", "", 5, 50)}))
		r.AddEvents("ward", []contracts.Event{{ID: "a", Type: contracts.Admitted, Bed: "1", At: morning, Why: fmt.Sprint(spo2)}})
		must(t, r.Close())
	}
	r := start(t, dir, Config{})
	events, err := r.Events(t.Context(), "ward", "1")
	must(t, err)
	got := ask[report](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: "1"})
	if len(events) != 1 || events[0].Why != "91" || got.Good != 1 || got.SpO2.Mean != 91 {
		t.Errorf("events %+v, report %+v", events, got)
	}
}

func TestAuditSeesADouble(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "", 0, 3)
	must(t, r.Commit(t.Context()))
	must(t, r.write(t.Context(), `INSERT INTO waves (`+chunkColumns+`) SELECT `+chunkColumns+` FROM tracks WHERE kind = 'waves'`))
	if got := audit(t, r.Record)[0].Samples; got.Doubled != 300 {
		t.Errorf("got %+v", got)
	}
}

func TestAFullDiskLosesNothing(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	_, err := r.writer.Exec(`PRAGMA max_page_count = 1`) // as many as it has
	must(t, err)
	monitor(t, r, "1", "", 0, 200)
	r.AddEvents("ward", []contracts.Event{{ID: "a", Type: contracts.Admitted, Bed: "1", At: morning}})
	if err := r.Commit(t.Context()); err == nil || !strings.Contains(err.Error(), "full") {
		t.Fatalf("a commit to a full disk gave %v", err)
	}
	monitor(t, r, "1", "", 200, 210)
	_, err = r.writer.Exec(`PRAGMA max_page_count = 100000`)
	must(t, err)
	must(t, r.Commit(t.Context()))
	events, err := r.Events(t.Context(), "ward", "1")
	must(t, err)
	if got := audit(t, r.Record)[0]; got.Samples != (Tally{Next: 21000}) || got.Seconds != (Tally{Next: 210}) || len(events) != 1 {
		t.Errorf("got %+v and %d events", got, len(events))
	}
}

func TestIdleTracksLeaveMemoryAndStillKnowRepeats(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "", 0, 2)
	must(t, r.Commit(t.Context()))
	for range 2 {
		must(t, r.commit(t.Context(), func(u *unit, now time.Time) batch { return u.collect(now.Add(2 * idleAfter)) }))
	}
	if beds, _ := r.Load(); beds != 0 {
		t.Errorf("%d beds are still in memory", beds)
	}
	monitor(t, r, "1", "", 0, 3)
	must(t, r.Commit(t.Context()))
	if got := audit(t, r.Record)[0]; got.Samples != (Tally{Next: 300}) || got.Seconds != (Tally{Next: 3}) {
		t.Errorf("got %+v", got)
	}
}

func TestOneRecorderAtATimeAndPrivateFiles(t *testing.T) {
	dir := t.TempDir()
	r := start(t, dir, Config{})
	if _, err := New(t.Context(), dir, Config{}); err == nil || !strings.Contains(err.Error(), "another recorder") {
		t.Errorf("a second recorder gave %v", err)
	}
	files, err := os.ReadDir(dir)
	must(t, err)
	for _, file := range files {
		if info, _ := file.Info(); info.Mode().Perm() != 0o600 {
			t.Errorf("%s has the mode %v", file.Name(), info.Mode())
		}
	}
	running := Interrupted(dir)
	must(t, r.release())
	killed := Interrupted(dir)
	must(t, start(t, dir, Config{}).Close())
	if running || !killed || Interrupted(dir) {
		t.Errorf("interrupted: %v while running, %v after a kill, %v after a clean stop", running, killed, Interrupted(dir))
	}
}

func TestWhatIsNotOursIsRefusedUntouched(t *testing.T) {
	for change, want := range map[string]string{"PRAGMA user_version = 99": "schema version 99", "PRAGMA application_id = 7": "other program", "": "cannot be read"} {
		dir := t.TempDir()
		path := filepath.Join(dir, fileName)
		must(t, start(t, dir, Config{}).Close())
		db, err := sql.Open("sqlite", path)
		must(t, err)
		_, err = db.Exec(change)
		must(t, err)
		must(t, db.Close())
		if change == "" {
			must(t, os.WriteFile(path, bytes.Repeat([]byte("not a database "), 100), 0o600))
		}
		before, _ := os.ReadFile(path)
		_, writing := New(t.Context(), dir, Config{})
		_, reading := Open(t.Context(), dir)
		after, _ := os.ReadFile(path)
		if beside, _ := filepath.Glob(path + "-*"); len(beside) > 0 {
			t.Errorf("%q: left %v", change, beside)
		}
		if !strings.Contains(fmt.Sprint(writing), want) || !strings.Contains(fmt.Sprint(reading), want) || !bytes.Equal(before, after) {
			t.Errorf("%q: writing: %v; reading: %v; unchanged: %v", change, writing, reading, bytes.Equal(before, after))
		}
	}
}

// fill writes what every fixture holds: an invented patient and a computed signal.
func fill(t *testing.T, r *Recorder) {
	monitor(t, r, "1", "", 0, 30)
	r.AddEvents("ward", []contracts.Event{{ID: "a", Type: contracts.Admitted, Bed: "1", At: morning, Patient: ada, Settings: &adult}})
	must(t, r.Commit(t.Context()))
}

// checkFilled reads a folder that [fill] wrote, and records more in it.
func checkFilled(t *testing.T, dir string) {
	t.Helper()
	r := start(t, dir, Config{})
	monitor(t, r, "1", "", 25, 40)
	must(t, r.Commit(t.Context()))
	var red []float32
	must(t, r.Frames(t.Context(), "ward", "1", func(f *contracts.Frame) { red = append(red, f.Red...) }))
	got := ask[jsonReport](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: "1"})
	if !slices.Equal(red, frame("1", 0, 4000).Red) || got.Patient != ada || got.SpO2.InRange != 40 || got.Pulse.Mean != 72 || !got.Simulated {
		t.Errorf("%d samples, and the report %+v", len(red), got)
	}
}

func TestEverySchemaVersionOpens(t *testing.T) {
	fixture := func(version int) string { return fmt.Sprintf("testdata/version%d.db.gz", version) }
	if *rewrite {
		dir := t.TempDir()
		r := start(t, dir, Config{})
		fill(t, r)
		must(t, r.Close())
		pack(t, filepath.Join(dir, fileName), fixture(schemaVersion()))
	}
	for version := 1; version <= schemaVersion(); version++ {
		dir := t.TempDir()
		unpack(t, fixture(version), filepath.Join(dir, fileName))
		checkFilled(t, dir)
	}
}

func pack(t *testing.T, from, to string) {
	data, err := os.ReadFile(from)
	must(t, err)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(data)
	must(t, w.Close())
	must(t, os.WriteFile(to, packed.Bytes(), 0o644))
}

func unpack(t *testing.T, from, to string) {
	packed, err := os.ReadFile(from)
	must(t, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	data, err := io.ReadAll(r)
	must(t, err)
	must(t, os.WriteFile(to, data, 0o600))
}

func TestABackupOfARunningRecordRestores(t *testing.T) {
	dir, copied := t.TempDir(), filepath.Join(t.TempDir(), "it's a copy?")
	r := start(t, dir, Config{})
	fill(t, r)
	done, stopped := make(chan struct{}), make(chan error)
	go func() {
		var err error
		for second := int64(0); err == nil; second++ {
			select {
			case <-done:
				stopped <- nil
				return
			default:
				monitor(t, r, "2", "", second, second+1)
				err = r.Commit(t.Context())
			}
		}
		stopped <- err
	}()
	record, err := Open(t.Context(), dir)
	must(t, err)
	defer record.Close()
	testenv.Eventually(t, time.Minute, "the other bed", func() bool { return len(audit(t, record)) == 2 })
	err = record.Backup(t.Context(), copied)
	close(done)
	must(t, errors.Join(err, <-stopped))
	if err := record.Backup(t.Context(), copied); err == nil {
		t.Error("a backup replaced a record")
	}
	restored, err := Open(t.Context(), copied)
	must(t, err)
	defer restored.Close()
	if busy := audit(t, restored)[1]; busy.Samples != (Tally{Next: 100 * busy.Seconds.Next}) {
		t.Errorf("the copy is not of one instant: %+v", busy)
	}
	checkFilled(t, copied)
	var vacuum int
	must(t, restored.db.QueryRow(`PRAGMA auto_vacuum`).Scan(&vacuum))
	if vacuum != 2 {
		t.Error("the copy would not give space back")
	}
}

func TestSpansAreASet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var set spans
		var taken [120]bool
		for range 30 {
			first := random.Int64N(100)
			in, before := span{first, first + 1 + random.Int64N(10)}, taken
			for _, part := range set.take(in, nil) {
				for i := part.first; i < part.next; i++ {
					taken[i] = !taken[i]
				}
			}
			for i := in.first; i < in.next; i++ {
				before[i] = true
			}
			if again, err := decodeSpans(set.encode()); taken != before || err != nil || !slices.Equal(again, set) {
				t.Fatalf("taking %v gave %v", in, set)
			}
		}
	}
}

// BenchmarkBedSecond is the cost of recording one bed for a second, among
// 5,000 beds with a commit every ten seconds.
func BenchmarkBedSecond(b *testing.B) {
	const units, beds = 157, 32
	r := start(b, b.TempDir(), Config{})
	patient, err := simulator.New(simulator.Config{})
	must(b, err)
	frames, readings := make([]contracts.Frame, beds), make([]contracts.Reading, beds)
	var names []string
	for i := range units {
		names = append(names, fmt.Sprint("unit-", i))
	}
	seconds, before := int64(0), cpuTime(b)
	for b.Loop() {
		for range 10 {
			for tick := range 4 {
				f, err := patient.Next()
				must(b, err)
				for i := range frames {
					frames[i], readings[i] = f, reading(names[i], "", seconds, 97)
					frames[i].Bed = names[i]
				}
				for _, unit := range names {
					must(b, r.AddFrames(b.Context(), unit, frames))
					if tick == 0 {
						must(b, r.AddReadings(b.Context(), unit, readings))
					}
				}
			}
			seconds++
		}
		must(b, r.Commit(b.Context()))
	}
	b.ReportMetric(float64((cpuTime(b)-before).Microseconds())/float64(seconds*units*beds), "cpu-µs/bed-s")
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
