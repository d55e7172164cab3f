package bus_test

import (
	"fmt"
	"testing"

	"plethora/contracts"
	"plethora/internal/topology"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
	"plethora/services/internal/rig"
)

func TestBatchesFollowTheNumberOfUnitsThroughReloads(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("0"))
	r.Serve(topology.Bus)
	listener := r.Connect()
	frames, err := listener.SubscribeSync(contracts.Frames.Subjects())
	r.Must(err)
	r.Must(listener.Flush())
	conn := r.Conn(topology.Acquisition, func() bool { return true })

	for _, units := range []int{broker.BatchAbove, broker.BatchAbove + 1, 1} {
		next := *conn.Current.Get().Config
		next.Units = nil
		for i := range units {
			next.Units = append(next.Units, config.Unit{Name: fmt.Sprint(i)})
		}
		installation, err := config.NewInstallation(&next, nil)
		r.Must(err)
		conn.Current.Replace(installation)

		sent := fmt.Sprint(units, " units")
		conn.SendEncoded(contracts.Frames, "0", []byte(sent))
		msg, err := frames.NextMsg(rig.Patience)
		for err == nil && string(msg.Data) != sent {
			msg, err = frames.NextMsg(rig.Patience)
		}
		r.Must(err)
		if batched := msg.Header.Get("Nats-Batch-Id") != ""; batched != (units > broker.BatchAbove) {
			t.Errorf("with %s, batched is %v", sent, batched)
		}
	}
}
