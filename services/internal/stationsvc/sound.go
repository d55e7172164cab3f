package stationsvc

import (
	"context"
	"reflect"
	"sync/atomic"
	"time"

	"plethora/contracts"
	"plethora/internal/sound"
	"plethora/internal/timing"
	"plethora/services/internal/config"
	"plethora/services/internal/loop"
)

// soundAlarms plays what the station signals on this machine's own output, if one is configured.
func (s *service) soundAlarms(ctx context.Context) error {
	changed := func(old, next *config.Installation) bool { return !reflect.DeepEqual(old.Sound, next.Sound) }
	return s.Current.RunAnew(ctx, changed, func(ctx context.Context, installation *config.Installation) error {
		if !installation.Sound.On() {
			return nil
		}
		speaker := sound.NewSpeaker(installation.Sound, s.station.Signalled)
		defer loop.Background(speaker.Run)()
		s.watchSpeaker(ctx, speaker)
		return nil
	})
}

// watchSpeaker counts the speaker as a watching station while it works. A lasting
// failure is an alarm even while a page watches, as that page may be closed next.
func (s *service) watchSpeaker(ctx context.Context, speaker *sound.Speaker) {
	var why atomic.Pointer[string]
	defer s.station.SetSounding(false)
	defer s.report.OnHeartbeat(func(health *contracts.Health) {
		if why := why.Load(); why != nil {
			for _, unit := range s.Current.Get().Served {
				health.Faults = append(health.Faults, contracts.Fault{Unit: unit.Name, Condition: contracts.SoundFailing, Why: *why})
			}
		}
	})()
	workedAt := time.Now()
	loop.Every(ctx, timing.Tick, func() {
		err := speaker.Failure()
		s.station.SetSounding(err == nil)
		if err == nil {
			workedAt = time.Now()
			why.Store(nil)
		} else if time.Since(workedAt) >= timing.NoStation {
			s.report.Warn("this machine's sound output is not working", "error", err)
			why.Store(new("the machine's own sound output is not working: " + err.Error()))
		}
	})
}
