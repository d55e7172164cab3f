package station

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/users"
)

// rig is a station with the test in the place of the bus.
type rig struct {
	*Station
	t       testing.TB
	handler http.Handler

	mu       sync.Mutex
	commands []contracts.Command
	answer   func(contracts.Command) (contracts.Reply, error)
	second   int64
}

const bedOne = "/api/v1/units/ICU/beds/1"

var adult = contracts.Settings{
	Preset: "adult", SpO2Low: 90, SpO2VeryLow: 80, SpO2High: 100, PulseLow: 50, PulseHigh: 120,
	Averaging: 8, AlarmDelay: 15, SatSeconds: 50, NotCurrentAfter: 30,
}

func newRig(t testing.TB, changes ...func(*Options)) *rig {
	t.Helper()
	r := &rig{t: t}
	options := Options{
		Config: Config{Listen: "127.0.0.1:0"}, Data: t.TempDir(), Bus: r, Version: "1.2.3", Presets: []contracts.Settings{adult},
		Units:   []Unit{{"ICU", []string{"1", "2"}}, {"Ward 7/North", []string{"1"}}},
		Metrics: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "up 1\n") }),
	}
	for _, change := range changes {
		change(&options)
	}
	var err error
	r.Station, err = New(options)
	if err != nil {
		t.Fatal(err)
	}
	r.handler = r.Station.handler()
	return r
}

func (r *rig) Command(_ context.Context, _ string, c contracts.Command) (contracts.Reply, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.commands = append(r.commands, c)
	if r.answer != nil {
		return r.answer(c)
	}
	return contracts.Reply{Status: new(status(c.Bed))}, nil
}

func (r *rig) Frames(ctx context.Context, unit string, each func(contracts.Message[contracts.Frame])) error {
	frame := contracts.Frame{Stamp: stamp("1", 0), Red: contracts.Samples{16777215}, IR: contracts.Samples{200001}}
	past := frame
	past.Stay = "another"
	each(messageOf(unit, frame, past))
	<-ctx.Done()
	return nil
}

func (r *rig) Query(_ context.Context, _ string, _ contracts.Query, answer io.Writer) error {
	_, err := io.WriteString(answer, "{}")
	return err
}

// serve opens the station's port for the rest of the test, and returns its URL.
func (r *rig) serve() string {
	r.t.Helper()
	url, err := r.Listen()
	if err != nil {
		r.t.Fatal(err)
	}
	done := make(chan error)
	go func() { done <- r.Serve(r.t.Context()) }()
	r.t.Cleanup(func() {
		if err := <-done; err != nil {
			r.t.Error(err)
		}
	})
	return url
}

// do makes a request such as "GET /healthz". Headers come as name, value.
func (r *rig) do(line, body string, headers ...string) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(line, " ")
	request := httptest.NewRequest(method, "http://localhost:8080"+path, strings.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
		if headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	response := httptest.NewRecorder()
	r.handler.ServeHTTP(response, request)
	return response
}

// want makes a request, and checks its status and that its answer says something.
func (r *rig) want(code int, says, line, body string, headers ...string) *httptest.ResponseRecorder {
	r.t.Helper()
	got := r.do(line, body, headers...)
	if got.Code != code || !strings.Contains(got.Body.String(), says) {
		r.t.Errorf("%s %.60s: got %d %.300s, want %d with %q", line, body, got.Code, got.Body, code, says)
	}
	return got
}

func get[T any](r *rig, path string, headers ...string) (into T) {
	r.t.Helper()
	if err := json.Unmarshal(r.want(http.StatusOK, "", "GET "+path, "", headers...).Body.Bytes(), &into); err != nil {
		r.t.Fatal(err)
	}
	return into
}

func (r *rig) bedOne() bedView { return get[bedView](r, bedOne) }

func messageOf[T contracts.Item](unit string, items ...T) contracts.Message[T] {
	return contracts.Message[T]{Header: contracts.Header{Unit: unit, Captured: 1772357408250000, Spent: []int64{310, 240}}, Items: items}
}

func status(bed string) contracts.Status {
	return contracts.Status{Bed: bed, Revision: 1, Settings: adult, Current: true}
}

// tell sends the ICU's statuses, with changes to that of bed 1.
func (r *rig) tell(changes ...func(*contracts.Status)) {
	one := status("1")
	for _, change := range changes {
		change(&one)
	}
	r.Statuses(messageOf("ICU", contracts.Status{}, one, status("2")), 0)
}

func stamp(bed string, second int64) contracts.Stamp {
	return contracts.Stamp{Bed: bed, Epoch: 1772357400000000, Index: 100 * second, Count: 100, Rate: 100, Captured: 1772357408250000}
}

func good(value float64) contracts.Measure {
	return contracts.Measure{Value: value, Quality: contracts.Good}
}

// read sends bed 1's next second.
func (r *rig) read(age time.Duration, changes ...func(*contracts.Reading)) contracts.Reading {
	r.second++
	reading := contracts.Reading{
		Stamp:  stamp("1", r.second),
		Vitals: []contracts.Vitals{{Second: r.second, SpO2: good(97), Pulse: good(72), Perfusion: 2.5, Signal: 90}},
		Pleth:  contracts.Pleth{Wave: contracts.Samples{0.123456, -0.00004}, WaveRate: 50, Beats: []float64{1.5}},
	}
	for _, change := range changes {
		change(&reading)
	}
	r.Readings(messageOf("ICU", reading), age)
	return reading
}

// addUser adds a user as "plethora users" would, and returns their Authorization header.
func addUser(t testing.TB, dir string, user users.User) []string {
	t.Helper()
	token, err := user.AddToken("test")
	if err == nil {
		err = users.Update(dir, func(list users.List) (users.List, error) { return append(list.Without(user.Name), &user), nil })
	}
	if err != nil {
		t.Fatal(err)
	}
	return []string{"Authorization", "Bearer " + token}
}

func (r *rig) user(name string, role users.Role, units ...string) []string {
	return addUser(r.t, r.options.Data, users.User{Name: name, Role: role, Units: units})
}

const password = "correct horse"

var passwordHash = sync.OnceValue(func() string {
	hash, _ := users.HashPassword(password)
	return hash
})
