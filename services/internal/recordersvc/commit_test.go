package recordersvc

import (
	"context"
	"errors"
	"testing"

	"plethora/services/internal/bus"
)

func TestOnlyWhatIsCommittedIsAcknowledged(t *testing.T) {
	before, during := &bus.Stored{Sequence: 1}, &bus.Stored{Sequence: 2}
	r := &service{}
	r.frames.reader, r.frames.gathered = new(bus.Reader), before
	acknowledged := r.frames.reader.Acknowledged
	if err := r.commit(func(context.Context) error { return errors.New("the disk is full") }, &r.frames); err == nil || acknowledged() != 0 {
		t.Fatalf("a failed commit gave %v, and acknowledged %d", err, acknowledged())
	}
	err := r.commit(func(context.Context) error {
		r.frames.gathered = during
		return nil
	}, &r.frames)
	if err != nil || acknowledged() != before.Sequence {
		t.Errorf("%v; acknowledged %d, where 1 came before the commit and 2 during it", err, acknowledged())
	}
}
