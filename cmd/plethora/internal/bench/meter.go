package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/procfs"

	"plethora/internal/timing"
	"plethora/internal/topology"
)

const (
	progressPeriod = 5 * time.Second
	startLimit     = 2 * time.Minute
)

// stages are in the order of a message's header. The last takes in the way to the client.
var stages = topology.LivePath()

// meter gathers latencies, and reads the process's costs.
type meter struct {
	countBeds func() (Beds, error)
	first     chan struct{}
	once      sync.Once

	mu            sync.Mutex
	measuring     bool
	all, alarms   []time.Duration
	stages        [][]time.Duration
	brokenStreams int
}

func newMeter() *meter {
	return &meter{first: make(chan struct{}), stages: make([][]time.Duration, len(stages))}
}

// add notes one message's latency, and the microseconds that its stages took.
func (m *meter) add(latency time.Duration, spent []int64, alarm bool) {
	m.once.Do(func() { close(m.first) })
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.measuring {
		return
	}
	m.all = append(m.all, latency)
	if alarm {
		m.alarms = append(m.alarms, latency)
	}
	if len(spent) == 0 {
		return
	}
	for i, micros := range spent[:min(len(spent), len(stages))-1] {
		took := time.Duration(micros) * time.Microsecond
		m.stages[i], latency = append(m.stages[i], took), latency-took
	}
	m.stages[len(stages)-1] = append(m.stages[len(stages)-1], latency)
}

func (m *meter) cutOff() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.brokenStreams++
}

// since returns the latencies from the given one on, and says whether to gather more.
func (m *meter) since(first int, keepMeasuring bool) []time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.measuring = keepMeasuring
	return slices.Clone(m.all[first:])
}

// measure waits for the first message and the warm-up, and then measures for so long.
func (m *meter) measure(ctx context.Context, duration time.Duration, progress io.Writer) (whole Figures, timeline []Moment, err error) {
	select {
	case <-m.first:
	case <-ctx.Done():
	case <-time.After(startLimit):
		return whole, nil, errors.New("no reading arrived in two minutes; try fewer beds")
	}
	if err := pause(ctx, warmUp); err != nil {
		return whole, nil, err
	}
	m.since(0, true)
	start, err := readUsage()
	if err != nil {
		return whole, nil, err
	}
	last, now, seen, peak := start, start, 0, start.rss
	for end := start.at.Add(duration); now.at.Before(end); {
		if err := pause(ctx, min(time.Second, time.Until(end))); err != nil {
			return whole, nil, err
		}
		now, err = readUsage()
		if err != nil {
			return whole, nil, err
		}
		peak = max(peak, now.rss)
		if now.at.Sub(last.at) < progressPeriod {
			continue
		}
		latencies := m.since(seen, true)
		moment := Moment{Second: round(now.at.Sub(start.at).Seconds()), Figures: figures(latencies, last, now, now.rss)}
		if m.countBeds != nil {
			moment.FirstUnit, err = m.countBeds()
			if err != nil {
				return whole, nil, err
			}
		}
		fmt.Fprintln(progress, moment)
		last, seen, timeline = now, seen+len(latencies), append(timeline, moment)
	}
	whole = figures(m.since(0, false), start, now, peak)
	m.mu.Lock()
	defer m.mu.Unlock()
	whole.CutOff = m.brokenStreams
	if whole.Messages == 0 {
		err = errors.New("no reading reached a client while measuring; try fewer beds")
	}
	return whole, timeline, err
}

// whole is the latency of all messages. One that never arrived counts with the age at
// which the station stops passing a reading on, which is the least that it can have had.
func (m *meter) whole(missing int64) Latency {
	m.mu.Lock()
	defer m.mu.Unlock()
	latency := percentiles(slices.Concat(m.all, slices.Repeat([]time.Duration{timing.ValuesStale}, int(missing))))
	latency.Messages = len(m.all)
	return latency
}

func (m *meter) byStage() (all []Stage, alarms Latency) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, stage := range stages {
		all = append(all, Stage{stage.Name, percentiles(m.stages[i])})
	}
	return all, percentiles(m.alarms)
}

func percentiles(latencies []time.Duration) Latency {
	if len(latencies) == 0 {
		return Latency{}
	}
	slices.Sort(latencies)
	at := func(share float64) float64 {
		return round(latencies[int(math.Ceil(share*float64(len(latencies))))-1].Seconds() * 1000)
	}
	return Latency{Messages: len(latencies), P50: at(0.5), P95: at(0.95), P99: at(0.99), Max: at(1)}
}

// usage is what the process has used by a moment.
type usage struct {
	at                time.Time
	cpu, written, rss float64
}

func readUsage() (usage, error) {
	self, err := procfs.Self()
	if err != nil {
		return usage{}, fmt.Errorf("the benchmark needs Linux's /proc: %w", err)
	}
	stat, err := self.Stat()
	if err != nil {
		return usage{}, err
	}
	disk, err := self.IO()
	return usage{time.Now(), stat.CPUTime(), float64(disk.WriteBytes), float64(stat.ResidentMemory())}, err
}

func figures(latencies []time.Duration, from, to usage, rss float64) Figures {
	seconds := to.at.Sub(from.at).Seconds()
	return Figures{
		Latency: percentiles(latencies),
		Cores:   round((to.cpu - from.cpu) / seconds),
		RSS:     round(rss / 1e6),
		Disk:    round((to.written - from.written) / seconds / 1e6),
	}
}

func round(x float64) float64 { return math.Round(x*1000) / 1000 }
