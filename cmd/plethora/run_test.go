package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/internal/testenv"
	"plethora/internal/yamlfile"
	"plethora/services"
)

// monitoring starts a command that serves a station. stop interrupts it as Ctrl-C does.
func monitoring(t *testing.T, args ...string) (url string, out, log *testenv.Transcript, stop func()) {
	t.Helper()
	ctx, interrupt := context.WithCancel(t.Context())
	out, log = new(testenv.Transcript), new(testenv.Transcript)
	status := make(chan int, 1)
	go func() { status <- execute(ctx, append(args, "--listen", "127.0.0.1:0"), console{out: out, err: log}) }()
	stop = sync.OnceFunc(func() {
		interrupt()
		if code := <-status; code != 0 {
			t.Errorf("exit %d: %s", code, log)
		}
	})
	t.Cleanup(stop)
	testenv.Eventually(t, time.Minute, "the address", func() bool {
		url = regexp.MustCompile(`http://\S+`).FindString(log.String())
		return url != ""
	})
	return url, out, log, stop
}

type bedInAPI struct {
	Respiration       float64 `json:"respiration_rate"`
	RespirationReason string  `json:"respiration_reason"`
	Unit, Bed         string
	SpO2              *float64
	Pulse             *float64 `json:"pulse_rate"`
	Current           bool
	Simulated         bool
}

func bedsAt(t *testing.T, url string) (beds []bedInAPI) {
	t.Helper()
	response, err := http.Get(url + "/api/v1/beds")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&beds); err != nil {
		t.Fatal(err)
	}
	return beds
}

// valueRows returns a CSV's values, qualities and reasons by second.
func valueRows(t *testing.T, text string) map[string][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	bySecond := map[string][]string{}
	for _, row := range rows[1:] {
		for _, name := range []string{"spo2", "pulse_rate", "perfusion_index", "ratio", "spo2_quality", "pulse_quality", "reason"} {
			bySecond[row[0]] = append(bySecond[row[0]], row[slices.Index(rows[0], name)])
		}
	}
	return bySecond
}

func TestLiveValuesEqualThoseOfAnalyze(t *testing.T) {
	t.Parallel()
	recording, data := testenv.Shared(t, "data/files/smartcare.csv"), t.TempDir()
	url, _, _, stop := monitoring(t, "run", recording, "--data", data)
	changes, last := 0, 0.0
	testenv.Eventually(t, 2*time.Minute, "ten different values at the API", func() bool {
		if bed := bedsAt(t, url)[0]; bed.Bed == "smartcare" && bed.Current && !bed.Simulated && bed.SpO2 != nil && bed.Pulse != nil && *bed.SpO2+*bed.Pulse != last {
			changes, last = changes+1, *bed.SpO2+*bed.Pulse
		}
		return changes == 10
	})
	stop()

	path := filepath.Join(data, "live.csv")
	var analyzed, log bytes.Buffer
	for _, args := range [][]string{
		{"export", "--data", data, "--bed", "smartcare", "--format", "csv", "--out", path},
		{"analyze", recording, "--format", "csv"},
	} {
		if analyzed.Reset(); execute(t.Context(), args, console{out: &analyzed, err: &log}) != 0 {
			t.Fatal(&log)
		}
	}
	exported, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	live, offline := valueRows(t, string(exported)), valueRows(t, analyzed.String())
	delete(live, "0") // no sample comes before it
	if len(live) < 10 {
		t.Fatalf("the record has only %d seconds", len(live))
	}
	for second, values := range live {
		// The file has a gap, and of a second without a reading the record knows only that.
		if values[len(values)-1] == "not_recorded" {
			values[len(values)-1] = "gap"
		}
		if !slices.Equal(values, offline[second]) {
			t.Errorf("second %s: live %v, offline %v", second, values, offline[second])
		}
	}
}

func TestRunTellsOfEachAlarmWithoutThePatientsName(t *testing.T) {
	t.Parallel()
	config := filepath.Join(t.TempDir(), "ward.yaml")
	if err := os.WriteFile(config, []byte(`data: here
units:
  - name: Ward 4
    beds:
      - name: 1
        patient: {family: Secret}
        source: {simulator: {fault: probe_disconnected, script: [{at: 8s, fault: none}]}}
`), 0o600); err != nil {
		t.Fatal(err)
	}
	_, out, _, _ := monitoring(t, "run", "--config", config)
	for _, line := range []string{"Ward 4/1  alarm probe_disconnected started", "Ward 4/1  alarm probe_disconnected ended"} {
		testenv.Eventually(t, time.Minute, line, func() bool { return strings.Contains(out.String(), line) })
	}
	if text := out.String(); strings.Contains(text, "Secret") || !strings.Contains(text, "[simulated]") {
		t.Error(text)
	}
}

func TestTheDemoIsMarkedAsSimulated(t *testing.T) {
	t.Parallel()
	url, _, _, _ := monitoring(t, "demo")
	testenv.Eventually(t, time.Minute, "every bed with values", func() bool {
		beds := bedsAt(t, url)
		return len(beds) == 9 && !slices.ContainsFunc(beds, func(bed bedInAPI) bool { return !bed.Simulated || !bed.Current })
	})
	testenv.Eventually(t, 2*time.Minute, "a breathing rate for the first adult, and none for the newborn", func() bool {
		beds := bedsAt(t, url)
		return math.Abs(beds[0].Respiration-15) < 1 && beds[4].RespirationReason == "not_measured"
	})
}

func TestWrongUsageExitsWith2AndFailureWith1(t *testing.T) {
	for args, want := range map[string]int{
		"--help": 0, "--version": 0, "run --help": 0, "help": 0, "help users add": 0, "version": 0,
		"demo --listen 8080": 2, "run a.csv --listen :http": 2, "serve bus --config x --listen 1": 2, "run ward.yaml": 2,
		"run a.csv --rate 0": 2, "run a.csv --device dance": 2, "run a.csv --column dance=1": 2, "run --config x --rate 25": 2,
		"": 2, "run": 2, "dance": 2, "serve nothing --config x": 2, "serve bus": 2, "bench --beds 0": 2,
		"run missing.csv": 1, "run --config missing.yaml": 1,
	} {
		var out, log bytes.Buffer
		got := execute(t.Context(), strings.Fields(args), console{out: &out, err: &log})
		if got != want || (want == 0) != (out.Len() > 0) || (want == 0) != (log.Len() == 0) {
			t.Errorf("%q: exit %d, want %d; output %q, errors %q", args, got, want, &out, &log)
		}
	}
}

func TestAMistakeInTheConfigurationGivesItsLine(t *testing.T) {
	const ward = "units:\n  - name: a\n    beds:\n      - name: 1\n        source: {simulator: {}}\n"
	for text, want := range map[string]string{
		ward + "        probe: finger\n":                          "line 6: probe: there is no profile \"finger\"; choose from generic",
		ward + "        preset: elderly\n":                        "line 6: preset: ",
		ward + "        settings: {spo2_low: 200}\n":              "line 6: ",
		ward + "      - name: 1\n        source: {simulator: }\n": "line 6: name: two beds",
		ward + "      - name: 2\n":                                "line 6: beds: bed \"2\" has no source",
		ward + "      - name: 2\n        source: {}\n":            "line 7: a source needs exactly one",
		ward + "bus:\n  listen: 0.0.0.0:4222\n":                   "line 7: listen: without credentials the bus listens on loopback only",
		"data: x\nunit:\n":                                        "line 2: the file has no key \"unit\"",
	} {
		if err := yamlfile.Parse([]byte(text), "", new(services.Config)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestTheDocumentedConfigurationLoads(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "configuration.md"))
	if err != nil {
		t.Fatal(err)
	}
	example := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(page)[1]
	if err := yamlfile.Parse(example, "", new(services.Config)); err != nil {
		t.Error(err)
	}
}

func TestBenchAccountsForEverySample(t *testing.T) {
	t.Parallel()
	var out, log bytes.Buffer
	if execute(t.Context(), strings.Fields("bench --beds 40 --surge 3 --duration 8s --format json"), console{out: &out, err: &log}) != 0 {
		t.Fatal(&log)
	}
	var result struct {
		Beds, Samples, Lost int
		P99                 float64 `json:"p99_ms"`
		Cores               float64
		RSS                 float64 `json:"rss_mb"`
		Floor               struct{ Messages int }
		Units               int `json:"watched_units"`
		Due                 int `json:"messages_due"`
		Missing             int `json:"messages_missing"`
	}
	if err := json.Unmarshal(out.Bytes(), &result); err != nil {
		t.Fatal(err)
	}
	if result.Beds != 40 || result.Samples != 100*(40*12+3*3) || result.Lost != 0 || result.P99 <= 0 || result.Cores <= 0 || result.RSS <= 0 || result.Floor.Messages == 0 {
		t.Errorf("%s", &out)
	}
	// A busy machine may miss some, but a client that could not read the messages would miss all.
	if result.Units != 3 || result.Due != 4*(2*8+3) || result.Missing >= result.Due {
		t.Errorf("%s", &out)
	}
}
