package alarmsvc_test

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"plethora/internal/pki"
	"plethora/services"
	"plethora/services/internal/broker"
	"plethora/services/internal/rig"
)

func TestTheSavedStateFollowsTheConfiguredReplicas(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.SimulatedUnit("ward"))
	var nodes []string
	for range 3 {
		nodes = append(nodes, fmt.Sprint("127.0.0.1:", rig.FreePort(t)))
	}
	r.Config.Bus.URL, r.Config.Bus.Credentials = "tls://"+strings.Join(nodes, ",tls://"), t.TempDir()
	_, err := services.Provision(r.Config, nil)
	r.Must(err)
	for i, node := range nodes {
		config := r.Config
		config.Data = filepath.Join(config.Data, fmt.Sprint(i))
		r.Start(services.Options{Config: config, Service: "bus", Node: node})
	}
	secure, err := pki.Load(r.Config.Bus.Credentials, "alarms")
	r.Must(err)
	js, err := jetstream.New(r.Connect(nats.Secure(secure), nats.CustomInboxPrefix(broker.InboxPrefix("home", "alarms"))))
	r.Must(err)

	for _, replicas := range []int{1, 3} {
		r.Config.Bus.Replicas = replicas
		stop := r.Serve("alarms")
		r.Await(fmt.Sprint(replicas, " replicas of a state"), func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			defer cancel()
			stream, err := js.Stream(ctx, broker.StateStream)
			return err == nil && stream.CachedInfo().Config.Replicas == replicas && stream.CachedInfo().State.Msgs > 0
		})
		stop()
	}
}
