package stationsvc

import (
	"context"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/config"
)

// census counts beds and technical alarms by unit, for the station's metrics.
// It is taken there because a unit whose alarms are silent cannot say so.
type census struct {
	mu     sync.Mutex
	counts map[string]unitCount
}

type unitCount struct {
	heard                        time.Time
	current, notCurrent, standby int64
	alarms                       map[contracts.Condition]int64
}

func newCensus(meter metric.Meter, current *config.Current) (*census, error) {
	c := &census{counts: map[string]unitCount{}}
	// An instrument is refused only for a malformed name.
	lost, _ := meter.Int64ObservableGauge("plethora.unit.lost", metric.WithDescription("1 while the station hears nothing from the unit's alarms."))
	beds, _ := meter.Int64ObservableGauge("plethora.beds", metric.WithDescription("Beds that are current, not current or in standby."))
	alarms, _ := meter.Int64ObservableGauge("plethora.technical_alarms", metric.WithDescription("Technical alarms being signalled, by condition."))
	_, err := meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		for _, unit := range current.Get().Served {
			name := attribute.String("unit", unit.Name)
			count, silent := c.of(unit.Name), int64(0)
			if time.Since(count.heard) > timing.UnitLost {
				count, silent = unitCount{notCurrent: int64(len(unit.Beds))}, 1
			}
			o.ObserveInt64(lost, silent, metric.WithAttributes(name))
			for state, n := range map[string]int64{"current": count.current, "not_current": count.notCurrent, "standby": count.standby} {
				o.ObserveInt64(beds, n, metric.WithAttributes(name, attribute.String("state", state)))
			}
			for condition, n := range count.alarms {
				o.ObserveInt64(alarms, n, metric.WithAttributes(name, attribute.String("condition", string(condition))))
			}
		}
		return nil
	}, lost, beds, alarms)
	return c, err
}

func (c *census) of(unit string) unitCount {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.counts[unit]
}

// take counts a unit's statuses, which were sent age ago.
func (c *census) take(m contracts.Message[contracts.Status], age time.Duration) {
	if age > timing.UnitLost {
		return
	}
	count := unitCount{heard: time.Now().Add(-age), alarms: map[contracts.Condition]int64{}}
	for i := range m.Items {
		status := &m.Items[i]
		switch {
		case status.Bed == "":
		case status.Standby:
			count.standby++
		case status.Current:
			count.current++
		default:
			count.notCurrent++
		}
		for _, alarm := range status.Alarms {
			if !alarm.Condition.Physiological() {
				count.alarms[alarm.Condition]++
			}
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counts[m.Unit] = count
}
