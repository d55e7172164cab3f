package station

import (
	"encoding/json"
	"strconv"
	"time"

	"plethora/contracts"
)

// message is one event of the live stream, encoded once for all who get it.
type message struct {
	event string
	json  []byte
}

func encode(event string, v any) message {
	data, err := json.Marshal(v)
	if err != nil {
		// A number that JSON cannot hold. The client's watchdog notices the silence.
		data, _ = json.Marshal(endMessage{"error", problem{Code: "internal", Why: err.Error()}})
		return message{"error", data}
	}
	return message{event, data}
}

// head begins each message that is about one unit.
type head struct {
	Type string `json:"type"`
	// Uptime is the station's monotonic clock in milliseconds. By it a client
	// can tell that a message was held up on the way.
	Uptime   int64          `json:"uptime"`
	Unit     string         `json:"unit"`
	Captured contracts.Time `json:"captured,omitempty"`
	Spent    []int64        `json:"spent,omitempty"`
}

func headOf(event string, h *contracts.Header, now time.Duration) head {
	return head{event, now.Milliseconds(), h.Unit, h.Captured, h.Spent}
}

type heartbeatMessage struct {
	Type   string `json:"type"`
	Uptime int64  `json:"uptime"`
	systemView
}

type stateMessage struct {
	head
	alarmState
	vehicleView
	Beds []bedView `json:"beds"`
}

type summaryMessage struct {
	Type string `json:"type"`
	unitView
}

type readingsMessage struct {
	head
	Beds []liveReading `json:"beds"`
}

type framesMessage struct {
	head
	Beds []liveFrame `json:"beds"`
}

type endMessage struct {
	Type string `json:"type"`
	problem
}

// stretch places some of a bed's signal in time.
type stretch struct {
	Bed string `json:"bed"`
	// Epoch is in microseconds since 1970; it names a run of the source.
	Epoch int64   `json:"epoch"`
	Index int64   `json:"index"`
	Count int64   `json:"count"`
	Rate  float64 `json:"rate"`
}

func stretchOf(s *contracts.Stamp) stretch {
	return stretch{s.Bed, int64(s.Epoch), s.Index, s.Count, s.Rate}
}

type liveReading struct {
	stretch
	Wave       wave        `json:"wave,omitempty"`
	WaveRate   float64     `json:"wave_rate,omitempty"`
	Normalised bool        `json:"normalised,omitempty"`
	Beats      []float64   `json:"beats,omitempty"`
	Values     *values     `json:"values,omitempty"`
	Device     *deviceView `json:"device,omitempty"`
}

func (b *bed) liveReading(r *contracts.Reading, now time.Duration) liveReading {
	live := liveReading{
		stretch: stretchOf(&r.Stamp), Wave: wave(r.Wave), WaveRate: r.WaveRate,
		Normalised: r.Normalised, Beats: r.Beats, Device: viewOfDevice(r.Device),
	}
	if len(r.Vitals) > 0 {
		live.Values = new(b.values(now))
	}
	return live
}

// wave is a waveform for display, for which four digits are plenty.
type wave []float32

func (w wave) MarshalJSON() ([]byte, error) {
	out := append(make([]byte, 0, 8*len(w)+2), '[')
	for i, v := range w {
		if i > 0 {
			out = append(out, ',')
		}
		out = strconv.AppendFloat(out, float64(v), 'g', 4, 32)
	}
	return append(out, ']'), nil
}

type liveFrame struct {
	stretch
	Red   []float32 `json:"red,omitempty"`
	IR    []float32 `json:"ir,omitempty"`
	Pleth []float32 `json:"pleth,omitempty"`
}

func (u *unit) frames(m *contracts.Message[contracts.Frame], now time.Duration) message {
	live := make([]liveFrame, 0, len(m.Items))
	u.mu.Lock()
	for i := range m.Items {
		f := &m.Items[i]
		if b := u.byName[f.Bed]; b != nil && b.shows(f.Stay) {
			live = append(live, liveFrame{stretchOf(&f.Stamp), f.Red, f.IR, f.Pleth})
		}
	}
	u.mu.Unlock()
	return encode("frames", framesMessage{headOf("frames", &m.Header, now), live})
}
