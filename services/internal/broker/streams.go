package broker

import (
	"cmp"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/config"
)

const (
	// StateBucket is the key-value bucket of saved alarm state.
	StateBucket = "PLETHORA_ALARMS"
	// StateStream is the stream in which JetStream keeps that bucket.
	StateStream = "KV_" + StateBucket

	defaultStorageMB = 2000
)

// diskShare is each durable stream's part of the bus's storage, in percent.
// The other streams hold only what replay needs, in memory.
var diskShare = map[contracts.Kind]int64{contracts.Frames: 60, contracts.Readings: 35, contracts.Events: 5}

// OnDisk says whether messages of a kind are kept on disk, for the record.
func OnDisk(kind contracts.Kind) bool { return diskShare[kind] > 0 }

// BacklogSubject is where the hospital's streams take what a remote unit has stored.
func BacklogSubject(kind contracts.Kind, token string) string {
	return "plethora.backlog." + string(kind) + "." + token
}

// StreamName names the stream that keeps messages of a kind.
func StreamName(kind contracts.Kind) string { return "PLETHORA_" + strings.ToUpper(string(kind)) }

// Stream describes the stream that keeps messages of a kind.
func Stream(b config.Bus, kind contracts.Kind) jetstream.StreamConfig {
	stream := jetstream.StreamConfig{
		Name:     StreamName(kind),
		Subjects: []string{kind.Subjects()},
		Replicas: max(b.Replicas, 1),
		Storage:  jetstream.MemoryStorage,
		MaxAge:   timing.Replay,
		MaxBytes: 96 << 20,
	}
	if percent := diskShare[kind]; percent > 0 {
		if b.Hospital == "" { // or an ambulance would take its own backlog, and think it delivered
			stream.Subjects = append(stream.Subjects, BacklogSubject(kind, "*"))
			stream.SubjectTransform = &jetstream.SubjectTransformConfig{
				Source: BacklogSubject(kind, "*"), Destination: strings.TrimSuffix(kind.Subjects(), "*") + "{{wildcard(1)}}",
			}
		}
		stream.Storage, stream.MaxAge = jetstream.FileStorage, timing.Backlog
		stream.AllowAtomicPublish = true
		stream.MaxBytes = cmp.Or(b.StorageMB, defaultStorageMB) * 1e6 / 100 * percent
	}
	return stream
}
