package recordersvc

import (
	"context"
	"errors"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

type delivery struct {
	jetstream.Msg
	acknowledged bool
}

func (d *delivery) Ack() error {
	d.acknowledged = true
	return nil
}

func TestOnlyWhatIsCommittedIsAcknowledged(t *testing.T) {
	before, during := new(delivery), new(delivery)
	r := &service{}
	r.frames.gathered = before
	if err := r.commit(func(context.Context) error { return errors.New("the disk is full") }, &r.frames); err == nil || before.acknowledged {
		t.Fatalf("a failed commit gave %v, and acknowledged: %t", err, before.acknowledged)
	}
	err := r.commit(func(context.Context) error {
		r.frames.gathered = during
		return nil
	}, &r.frames)
	if err != nil || !before.acknowledged || during.acknowledged {
		t.Errorf("%v; acknowledged what came before the commit: %t, and during it: %t", err, before.acknowledged, during.acknowledged)
	}
}
