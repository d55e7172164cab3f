package services

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/contracts"
)

// homeSite is every installation that is not an ambulance.
const homeSite = "home"

// uplinkWindow is how many messages of one stream may be on the link at once. It
// is small, so that a backlog leaves room for the live readings and alarms.
const uplinkWindow = 32

func remoteSite(unit string) string { return "unit-" + contracts.Token(unit) }

// site names this installation among those that share a bus.
func (c *Config) site() string {
	if c.Bus.Hospital != "" {
		return remoteSite(c.Units[0].Name)
	}
	return homeSite
}

// siteOf names the installation that runs a unit.
func (c *Config) siteOf(name string) string {
	for _, unit := range c.Units {
		if unit.Name == name && unit.Remote {
			return remoteSite(name)
		}
	}
	return c.site()
}

// backlogSubject is where the hospital's streams take what a remote unit has stored.
func backlogSubject(kind contracts.Kind, token string) string {
	return "plethora.backlog." + string(kind) + "." + token
}

// runUplink copies an ambulance's streams into its hospital's, from durable
// positions. Live readings and alarms do not pass here: the leaf link carries
// them as they happen, and the record drops the repeats.
func runUplink(ctx context.Context, s *service) error {
	var copying sync.WaitGroup
	for kind := range diskShare {
		copying.Go(func() { s.copyUp(ctx, kind) })
	}
	copying.Wait()
	return nil
}

func (s *service) copyUp(ctx context.Context, kind contracts.Kind) {
	subject := backlogSubject(kind, contracts.Token(s.Config.Units[0].Name))
	consumer := jetstream.ConsumerConfig{Durable: s.name, AckPolicy: jetstream.AckAllPolicy, AckWait: backlogAge, MaxAckPending: 8 * uplinkWindow}
	var batch []jetstream.Msg
	s.readDurably(ctx, kind, consumer, uplinkWindow, func(msg jetstream.Msg) {
		batch = append(batch, msg)
		if meta, err := msg.Metadata(); err == nil && meta.NumPending > 0 && len(batch) < uplinkWindow {
			return
		}
		for batch = s.deliver(ctx, subject, batch); len(batch) > 0; batch = s.deliver(ctx, subject, batch) {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Second): // out of coverage
			}
		}
		_ = msg.Ack() // if it is lost, the hospital sees repeats
	})
}

// deliver sends messages to the hospital, and returns those that it has not stored.
func (s *service) deliver(ctx context.Context, subject string, batch []jetstream.Msg) (left []jetstream.Msg) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	stored := make([]bool, len(batch))
	var sending sync.WaitGroup
	for i, msg := range batch {
		sending.Go(func() {
			answer, err := s.conn.RequestMsgWithContext(ctx, &nats.Msg{Subject: subject, Data: msg.Data(), Header: nats.Header{lateHeader: {"1"}}})
			stored[i] = err == nil && isStored(answer)
		})
	}
	sending.Wait()
	for i, msg := range batch {
		if !stored[i] {
			left = append(left, msg)
		}
	}
	return left
}
