package services

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
)

const (
	// replayWindow is how much of its input a starting stage reads again.
	replayWindow = 30 * time.Second
	// backlogAge is the longest that the bus keeps data for a recorder, a
	// receiver or a hospital that is out of reach.
	backlogAge       = 72 * time.Hour
	defaultStorageMB = 2000
)

// diskShare is each durable stream's part of the bus's storage, in percent.
// The other streams hold only what replay needs, in memory.
var diskShare = map[contracts.Kind]int64{contracts.Frames: 60, contracts.Readings: 35, contracts.Events: 5}

func streamName(kind contracts.Kind) string { return "PLETHORA_" + strings.ToUpper(string(kind)) }

func (c *Config) stream(kind contracts.Kind) jetstream.StreamConfig {
	stream := jetstream.StreamConfig{
		Name:     streamName(kind),
		Subjects: []string{kind.Subjects()},
		Replicas: max(c.Bus.Replicas, 1),
		Storage:  jetstream.MemoryStorage,
		MaxAge:   replayWindow,
		MaxBytes: 96 << 20,
	}
	if percent := diskShare[kind]; percent > 0 {
		if c.Bus.Hospital == "" { // or an ambulance would take its own backlog, and think it delivered
			stream.Subjects = append(stream.Subjects, backlogSubject(kind, "*"))
			stream.SubjectTransform = &jetstream.SubjectTransformConfig{
				Source: backlogSubject(kind, "*"), Destination: strings.TrimSuffix(kind.Subjects(), "*") + "{{wildcard(1)}}",
			}
		}
		stream.Storage, stream.MaxAge = jetstream.FileStorage, backlogAge
		stream.AllowAtomicPublish = true
		stream.MaxBytes = cmp.Or(c.Bus.StorageMB, defaultStorageMB) * 1e6 / 100 * percent
	}
	return stream
}

// keepStream declares the stream of the service's output, and again whenever it
// has vanished. The first attempt is over when it returns.
func (s *service) keepStream() (stop func()) {
	if s.output == "" {
		return func() {}
	}
	config, declared := s.Config.stream(s.output), false
	declare := func(ctx context.Context) {
		if !s.conn.IsConnected() {
			return
		}
		if declared {
			if _, err := s.js.Stream(ctx, config.Name); !errors.Is(err, jetstream.ErrStreamNotFound) {
				return
			}
		}
		_, err := s.js.CreateOrUpdateStream(ctx, config)
		if declared = err == nil; !declared && ctx.Err() == nil {
			s.warn("cannot declare a stream; is JetStream on, with room for bus.storage_mb?", "stream", config.Name, "error", err)
		}
	}
	declare(context.Background())
	return background(func(ctx context.Context) { every(ctx, 2*time.Second, func() { declare(ctx) }) })
}
