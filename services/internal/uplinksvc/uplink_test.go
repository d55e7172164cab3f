package uplinksvc

import (
	"bufio"
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
)

func FuzzReadOperation(f *testing.F) {
	f.Add([]byte("INFO {}\r\nLS+ a.* queue 1\r\nLS- b\r\nPING\r\n"))
	f.Add([]byte("LMSG a reply 2\r\nhi\r\nHMSG b 12 14\r\nNATS/1.0\r\n\r\nhi\r\n"))
	f.Add([]byte("HMSG a 9 -1\r\nLMSG a 99999999999\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for reader := bufio.NewReader(bytes.NewReader(data)); ; {
			op, err := readOperation(reader)
			if err != nil {
				return
			}
			if op.msg == nil {
				continue
			}
			late := nats.Msg{Subject: op.msg.Subject, Reply: op.msg.Reply, Data: op.msg.Data, Header: nats.Header{"Key": {"value"}}}
			again, err := readOperation(bufio.NewReaderSize(bytes.NewReader(encodeMessage(&late, nil)), maxLine))
			if err != nil || !reflect.DeepEqual(again.msg, op.msg) {
				t.Fatalf("%+v came back as %+v: %v", op.msg, again.msg, err)
			}
		}
	})
}

func TestReadingsJoinUpToTheirNumbersAndNeverAcrossAGap(t *testing.T) {
	var all []contracts.Message[contracts.Reading]
	for _, tick := range []int64{0, 1, 2, 3, 5, 6} {
		r := contracts.Reading{Stamp: contracts.Stamp{Bed: "1", Index: 25 * tick, Count: 25, Rate: 100}, Pleth: contracts.Pleth{Wave: []float32{float32(tick)}}}
		if tick == 2 {
			r.Vitals = []contracts.Vitals{{Second: 1}}
		}
		all = joinReadings(all, contracts.Message[contracts.Reading]{Header: contracts.Header{Captured: contracts.Time(tick)}, Items: []contracts.Reading{r}})
	}
	want := []contracts.Samples{{0, 1, 2}, {3}, {5, 6}}
	if !slices.EqualFunc(all, want, func(m contracts.Message[contracts.Reading], wave contracts.Samples) bool {
		r := m.Items[0]
		return slices.Equal(r.Wave, wave) && r.Index == 25*int64(wave[0]) && r.Count == 25*int64(len(wave)) && m.Captured == contracts.Time(wave[len(wave)-1])
	}) {
		t.Errorf("got %+v", all)
	}
}

// The link is simulated: a queue that empties at its rate, and then a fixed delay.
func TestTheBacklogFillsALinkWithoutQueueingOnIt(t *testing.T) {
	type sent struct {
		at, answered time.Time
		bytes        int
		alone        bool
	}
	for _, bytesPerSecond := range []int{2000, 5000, 100_000} {
		for _, trip := range []time.Duration{30 * time.Millisecond, 600 * time.Millisecond, 2500 * time.Millisecond} {
			const step, lasts = 10 * time.Millisecond, 20 * time.Minute
			start := time.Unix(1e9, 0)
			var p pace
			p.startAnew(start, trip)
			var flight []sent
			var carried int
			var longest, liveTrip time.Duration
			for now, free := start, start; now.Sub(start) < lasts; now = now.Add(step) {
				for ; len(flight) > 0 && now.After(flight[0].answered); flight = flight[1:] {
					s := flight[0]
					p.measure(now, now.Sub(s.at), s.alone)
					if s.bytes == 0 {
						liveTrip = now.Sub(s.at)
					} else {
						p.confirmed(s.bytes, now.Sub(s.at), max(0, liveTrip-p.base))
					}
					carried += s.bytes
				}
				if waiting := max(0, free.Sub(now)); now.Sub(start)%time.Second == 0 { // a live packet, of no size
					flight, longest = append(flight, sent{now, now.Add(waiting + trip), 0, p.inFlight == 0}), max(longest, waiting)
				}
				if p.hasRoom(now) {
					bytes := p.partBytes()
					free = now.Add(max(0, free.Sub(now)) + time.Duration(bytes)*time.Second/time.Duration(bytesPerSecond))
					flight = append(flight, sent{now, free.Add(trip), bytes, p.inFlight == 0})
					p.sent(now, bytes)
				}
			}
			possible := min(float64(bytesPerSecond), mostWindow/trip.Seconds()) * lasts.Seconds()
			if longest > 1500*time.Millisecond || float64(carried) < possible/2 {
				t.Errorf("at %d B/s and %v it used %.0f %% of the link, and delayed live data by %v", bytesPerSecond, trip, 100*float64(carried)/possible, longest)
			}
		}
	}
}
