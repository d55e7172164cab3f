package bench

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"time"
)

// watch is a station's client for each of the units, until ctx ends.
func watch(ctx context.Context, url string, units []string, m *meter) error {
	var clients sync.WaitGroup
	for _, unit := range units {
		clients.Go(func() {
			// Like the page, it connects again if it is cut off; the meter counts that.
			for listen(ctx, url+"/api/v1/live?unit="+unit, m); pause(ctx, time.Second) == nil; listen(ctx, url+"/api/v1/live?unit="+unit, m) {
				m.cutOff()
			}
		})
	}
	clients.Wait()
	return nil
}

func listen(ctx context.Context, url string, m *meter) {
	response, err := get(ctx, url)
	if err != nil {
		return
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	lines.Buffer(nil, 4<<20)
	for lines.Scan() {
		var message struct {
			Type     string
			Captured time.Time
			Spent    []int64
		}
		// A message without stages is the status that repeats each second.
		if data, ok := bytes.CutPrefix(lines.Bytes(), []byte("data: ")); ok && json.Unmarshal(data, &message) == nil && len(message.Spent) > 0 {
			m.add(time.Since(message.Captured), message.Spent, message.Type == "state")
		}
	}
}

func get(ctx context.Context, url string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err == nil && response.StatusCode != http.StatusOK {
		response.Body.Close()
		return nil, fmt.Errorf("%s: %s", url, response.Status)
	}
	return response, err
}

// Beds counts how the first unit's beds are shown.
type Beds struct {
	Current int `json:"current"`
	Late    int `json:"late"`
	// Unflagged are not current, although neither they nor their unit alarm.
	Unflagged int `json:"unflagged"`
	// UnitAlarms are the conditions of the unit itself.
	UnitAlarms []string `json:"unit_alarms"`
}

func countBeds(ctx context.Context, url string) (count Beds, err error) {
	type alarms []struct{ Condition string }
	var unit struct{ Alarms alarms }
	var beds []struct {
		Current, Late bool
		Reason        string
		Alarms        alarms
	}
	for path, into := range map[string]any{"/api/v1/units/unit-1": &unit, "/api/v1/beds?unit=unit-1": &beds} {
		response, err := get(ctx, url+path)
		if err != nil {
			return count, err
		}
		err = json.NewDecoder(response.Body).Decode(into)
		response.Body.Close()
		if err != nil {
			return count, err
		}
	}
	for _, alarm := range unit.Alarms {
		if alarm.Condition != "no_station" { // the clients make no sound
			count.UnitAlarms = append(count.UnitAlarms, alarm.Condition)
		}
	}
	for _, bed := range beds {
		switch {
		case bed.Current && bed.Late:
			count.Late++
		case bed.Current:
			count.Current++
		case len(bed.Alarms)+len(count.UnitAlarms) == 0:
			count.Unflagged++
		}
	}
	return count, nil
}
