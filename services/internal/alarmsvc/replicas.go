package alarmsvc

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"plethora/services/internal/broker"
	"plethora/services/internal/loop"
)

// replicasPause passes before the bucket is asked again to change its replicas.
const replicasPause = 2 * time.Second

// followReplicas gives a bucket that was made under another configuration the
// replicas of this one. The units use it meanwhile as it is.
func (s *service) followReplicas(ctx context.Context) error {
	loop.Until(ctx, replicasPause, func() bool {
		return s.bus.Connected() && s.bucket.use(ctx, s.setReplicas) == nil
	})
	return nil
}

func (s *service) setReplicas(ctx context.Context, _ jetstream.KeyValue) error {
	stream, err := s.bucket.js.Stream(ctx, broker.StateStream)
	if err != nil {
		return err
	}
	config := stream.CachedInfo().Config
	if config.Replicas == s.bucket.replicas {
		return nil
	}
	config.Replicas = s.bucket.replicas
	if _, err := s.bucket.js.UpdateStream(ctx, config); err != nil {
		s.report.Warn("the saved state does not have the copies that bus.replicas asks for; trying again", "error", err)
		return err
	}
	return nil
}
