package station

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"go.uber.org/goleak"

	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/internal/users"
)

// events reads server-sent events.
type events struct {
	t     testing.TB
	lines *bufio.Reader
}

func eventsOf(t testing.TB, body io.Reader) events { return events{t, bufio.NewReader(body)} }

func listen(t testing.TB, url string, headers ...string) events {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if headers != nil {
		request.Header.Set(headers[0], headers[1])
	}
	response, err := http.DefaultClient.Do(request) //nolint:bodyclose // the context's end closes it
	if err != nil || response.Header.Get("Content-Type") != "text/event-stream" {
		t.Fatalf("got %v, %v", response, err)
	}
	return eventsOf(t, response.Body)
}

// next returns the data of the next event of a type that holds all of some texts.
func (e events) next(event string, texts ...string) string {
	e.t.Helper()
	for previous := ""; ; {
		line, err := e.lines.ReadString('\n')
		if err != nil {
			e.t.Fatalf("waiting for %s with %q: %v", event, texts, err)
		}
		if previous == "event: "+event+"\n" && !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(line, text) }) {
			return strings.TrimPrefix(line, "data: ")
		}
		previous = line
	}
}

func TestTheStreamCarriesOnlyWhatIsLive(t *testing.T) {
	r := newRig(t)
	r.tell()
	live := listen(t, r.serve()+"/api/v1/live?unit=ICU&detail=raw")
	live.next("heartbeat", `"software_version":"1.2.3"`, `"time_zone"`)
	live.next("state", `"unit":"ICU"`, `"spo2":null`, `"spo2_low":90`)
	if frames := live.next("frames"); !strings.Contains(frames, `"red":[16777215],"ir":[200001]`) || strings.Count(frames, `"red"`) != 1 {
		t.Errorf("got %s", frames)
	}

	first := r.read(0, withDevice(true))
	live.next("readings", `"unit":"ICU","captured":"2026-03-01T09:30:08.25Z","spent":[310,240]`, `"wave":[0.1235,-4e-05]`, `"spo2":97`, `"serial":"17"`)
	r.Readings(messageOf("ICU", first), 0)
	r.read(time.Minute)
	r.read(0, func(r *contracts.Reading) { r.Stay = "another" })
	want := r.read(0).Index
	var got struct{ Beds []stretch }
	if err := json.Unmarshal([]byte(live.next("readings")), &got); err != nil || got.Beds[0].Index != want {
		t.Errorf("after a repeat, an old reading and another patient's: %+v, %v; want index %d", got, err, want)
	}
	r.tell(func(s *contracts.Status) { s.Settings.SpO2Low = 88 })
	live.next("state", `"spo2_low":88`, `"captured"`)
	// No more input comes, and the station says so unasked.
	live.next("state", `"lost":true`, "unit_lost", `"spo2":null`)
}

func TestTheOverviewGetsOnlyChanges(t *testing.T) {
	r := newRig(t)
	r.tell()
	client := &stream{summaryOnly: true, queue: make(chan message, 100)}
	r.layout.Load().units[0].join(client, r.now())
	r.tell()
	settled := len(client.queue)
	for range 10 {
		r.read(0)
		r.tell()
	}
	r.tell(func(s *contracts.Status) { s.Alarms = []contracts.Alarm{{Condition: contracts.PulseLost}} })
	for range settled {
		<-client.queue
	}
	if got := string((<-client.queue).json); !strings.Contains(got, "pulse_lost") {
		t.Errorf("the first change is %s", got)
	}
}

func TestAStreamEndsWithItsUsersAccess(t *testing.T) {
	r := newRig(t)
	live := listen(t, r.serve()+"/api/v1/live?detail=summary", r.user("wall", users.Viewer, "Ward 7/North")...)
	if first := live.next("summary"); strings.Contains(first, "ICU") {
		t.Errorf("got %s", first)
	}
	r.user("wall", users.Viewer) // with another token
	live.next("error", "access_changed")
	if rest, err := io.ReadAll(live.lines); err != nil || strings.TrimSpace(string(rest)) != "" {
		t.Errorf("then came %q, %v", rest, err)
	}
}

func TestAStuckClientDelaysNobodyAndIsCutOff(t *testing.T) {
	before := goleak.IgnoreCurrent()
	t.Cleanup(func() { goleak.VerifyNone(t, before) })
	r := newRig(t)
	r.tell()
	url := r.serve() + "/api/v1/live?unit=ICU"
	listen(t, url)
	socket, _, err := websocket.Dial(t.Context(), url, nil) //nolint:bodyclose // Dial closes it
	if err != nil {
		t.Fatal(err)
	}
	defer socket.CloseNow() //nolint:errcheck // the connection is over either way
	if _, first, err := socket.Read(t.Context()); err != nil || !strings.Contains(string(first), `"type":"heartbeat"`) {
		t.Fatalf("got %s, %v", first, err)
	}
	healthy := listen(t, url)
	healthy.next("state")

	// The first two read no more. Enough follows to fill their sockets and queues.
	long := slices.Repeat(contracts.Samples{0.1234}, 16000)
	for range 4 * (queueBase + queuePerUnit) {
		r.read(0, func(r *contracts.Reading) { r.Wave = long })
		healthy.next("readings")
	}
	testenv.Eventually(t, time.Minute, "only the healthy stream to remain", func() bool { return r.streams.Load() == 1 })
	r.read(0)
	healthy.next("readings")
}
