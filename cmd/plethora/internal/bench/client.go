package bench

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"time"
)

// maxClients stays within the streams that a station allows one user. Past it, a client has several units.
const maxClients = 1500

// client is one stream from the station.
type client struct {
	meter   *meter
	ledgers map[string]*ledger // by unit
}

// watch keeps a client on every unit until ctx ends.
func watch(ctx context.Context, url string, ledgers []*ledger, m *meter) error {
	var clients sync.WaitGroup
	for group := range slices.Chunk(ledgers, (len(ledgers)+maxClients-1)/maxClients) {
		c, stream := client{m, map[string]*ledger{}}, url+"/api/v1/live?detail=beds"
		for _, l := range group {
			c.ledgers[l.unit], stream = l, stream+"&unit="+l.unit
		}
		clients.Go(func() {
			// Like the page, it connects again if it is cut off; the meter counts that.
			for c.listen(ctx, stream); pause(ctx, time.Second) == nil; c.listen(ctx, stream) {
				m.cutOff()
			}
		})
	}
	clients.Wait()
	return nil
}

func (c client) listen(ctx context.Context, url string) {
	response, err := get(ctx, url)
	if err != nil {
		return
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	lines.Buffer(nil, 4<<20)
	for lines.Scan() {
		if data, ok := bytes.CutPrefix(lines.Bytes(), []byte("data: ")); ok {
			c.take(data)
		}
	}
}

// take decodes a message's head, and only searches its beds. Decoding them would
// charge the system for work that browsers do on other machines.
func (c client) take(data []byte) {
	var head struct {
		Type, Unit string
		Captured   time.Time
		Spent      []int64
	}
	start, beds, _ := bytes.Cut(data, []byte(`,"beds":[`))
	if json.Unmarshal(append(slices.Clip(start), '}'), &head) != nil || c.ledgers[head.Unit] == nil {
		return
	}
	// A message without stages is the status that repeats each second.
	if len(head.Spent) > 0 {
		c.meter.add(time.Since(head.Captured), head.Spent, head.Type == "state")
	}
	for part := range bytes.SplitSeq(beds, []byte(`"bed":"`)) {
		bed, _, _ := bytes.Cut(part, []byte(`"`))
		if head.Type == "readings" {
			index := numberAfter(part, `"index":`)
			c.ledgers[head.Unit].noteReading(bed, span{index, index + numberAfter(part, `"count":`)})
		} else if _, alarms, found := bytes.Cut(part, []byte(`"alarms":[{`)); found && lowAlarm.Match(alarms) {
			c.ledgers[head.Unit].noteAlarm(bed)
		}
	}
}

// lowAlarm matches a list of alarms, from its start, that has one for a low SpO2.
var lowAlarm = regexp.MustCompile(`^[^\]]*"condition":"spo2_(very_)?low"`)

func numberAfter(text []byte, key string) int64 {
	_, rest, _ := bytes.Cut(text, []byte(key))
	digits, _, _ := bytes.Cut(rest, []byte(","))
	n, _ := strconv.ParseInt(string(digits), 10, 64) // what cannot be read counts as missing
	return n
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
