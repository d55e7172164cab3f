package verify

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"plethora/acquisition"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/services"
)

const (
	pollPeriod = 100 * time.Millisecond
	// patience is how long a service may take to open its store.
	patience = 10 * time.Second
)

// ward is the whole system, running in real time on an embedded bus. The tester
// sees and operates it as any client does, through the station's API.
type ward struct {
	url     string
	client  *http.Client
	started time.Time
	stop    func() error
}

// view is what the API says of a bed.
type view struct {
	contracts.Status
	SpO2       *float64 `json:"spo2"`
	Pulse      *float64 `json:"pulse_rate"`
	Inadequate *bool    `json:"signal_inadequate"`
	Simulated  bool     `json:"simulated"`
	// Measured is when the last sample behind the values was taken.
	Measured contracts.Time `json:"measured"`
}

// snapshot is every bed at one moment, which lies between asked and answered.
type snapshot struct {
	asked, answered time.Time
	beds            map[string]view
}

func simulatedBed(name string, patient simulator.Config, settings map[string]string) services.Bed {
	return services.Bed{Name: name, Source: &acquisition.Spec{Simulator: &patient}, Settings: settings}
}

func openWard(ctx context.Context, data string, beds []services.Bed) (*ward, error) {
	config := services.Config{Data: data, Units: []services.Unit{{Name: unitName, Beds: beds}}}
	config.Station.Listen = "127.0.0.1:0"
	ctx, cancel := context.WithCancel(ctx)
	ready, ended := make(chan string, 1), make(chan error, 1)
	go func() {
		ended <- services.Run(ctx, services.Options{Config: config, Ready: func(url string) { ready <- url }})
	}()
	// A transport of its own ignores any proxy in the environment.
	w := &ward{client: &http.Client{Transport: new(http.Transport), Timeout: 15 * time.Second}, started: time.Now()}
	w.stop = func() error {
		w.client.CloseIdleConnections()
		cancel()
		return <-ended
	}
	select {
	case w.url = <-ready:
		return w, nil
	case err := <-ended:
		err = errors.Join(err, ctx.Err())
		cancel()
		return nil, fmt.Errorf("the system did not start: %w", err)
	}
}

func (w *ward) call(ctx context.Context, method, path string, body []byte, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, w.url+"/api/v1"+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := w.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		why, _ := io.ReadAll(io.LimitReader(response.Body, 500)) // the status says enough without it
		return fmt.Errorf("%s %s: %s %s", method, path, response.Status, bytes.TrimSpace(why))
	}
	return json.NewDecoder(response.Body).Decode(answer)
}

// command gives an operator's command, and returns the bed as it then is. Like
// any client it repeats one that is not taken, as a slow start can cause.
func (w *ward) command(ctx context.Context, bed string, action contracts.Action, body map[string]any) (v view, err error) {
	body["id"] = rand.Text()
	data, err := json.Marshal(body)
	if err != nil {
		return v, err
	}
	var refused error
	_, err = w.watch(ctx, patience, func(snapshot) bool {
		refused = w.call(ctx, http.MethodPost, bedPath(bed, string(action)), data, &v)
		return refused == nil
	})
	return v, errors.Join(err, refused)
}

// recorded returns the events that the record holds of a bed's stay, once the
// wanted one is among them or patience runs out.
func (w *ward) recorded(ctx context.Context, bed string, wanted contracts.EventType) ([]contracts.Event, error) {
	var history struct{ Events []contracts.Event }
	var refused error // as it is until the recorder knows the stay
	_, err := w.watch(ctx, patience, func(snapshot) bool {
		refused = w.call(ctx, http.MethodGet, bedPath(bed, "events"), nil, &history)
		return slices.ContainsFunc(history.Events, func(e contracts.Event) bool { return e.Type == wanted })
	})
	return history.Events, errors.Join(err, refused)
}

func bedPath(bed, what string) string { return "/units/" + unitName + "/beds/" + bed + "/" + what }

// watch looks at the beds again and again, until done or for at most limit.
func (w *ward) watch(ctx context.Context, limit time.Duration, done func(snapshot) bool) (snapshots []snapshot, err error) {
	poll := time.NewTicker(pollPeriod)
	defer poll.Stop()
	for end := time.Now().Add(limit); ; <-poll.C {
		l := snapshot{asked: time.Now(), beds: map[string]view{}}
		var views []view
		if err := w.call(ctx, http.MethodGet, "/beds", nil, &views); err != nil {
			return snapshots, err
		}
		l.answered = time.Now()
		for _, v := range views {
			l.beds[v.Bed] = v
		}
		snapshots = append(snapshots, l)
		if done(l) || l.asked.After(end) {
			return snapshots, nil
		}
	}
}

// good says that the bed has both values, current and without the indicator.
func (v view) good() bool {
	return v.Current && v.SpO2 != nil && v.Pulse != nil && v.Inadequate != nil && !*v.Inadequate
}

// allGood says so of every bed.
func allGood(l snapshot) bool {
	for _, v := range l.beds {
		if !v.good() {
			return false
		}
	}
	return len(l.beds) > 0
}
