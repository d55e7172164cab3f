package broker

import (
	"crypto/tls"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/topology"
	"plethora/services/internal/config"
)

// An ambulance finds out by itself that its link is dead. These only clear up after it.
const (
	leafPing      = 5 * time.Second
	leafPingsLost = 4
)

// takeAmbulances opens a secured server's port for leaves, if it has remote units.
func takeAmbulances(c *config.Config, options *server.Options, secure *tls.Config) {
	if slices.ContainsFunc(c.Units, func(u config.Unit) bool { return u.Remote }) {
		options.LeafNode = server.LeafNodeOpts{
			Host: options.Host, Port: options.Port + LeafOffset, NoAdvertise: true, IsolateLeafnodeInterest: true,
			TLSConfig: secure, TLSMap: true, TLSTimeout: timing.Handshake.Seconds(), AuthTimeout: timing.Handshake.Seconds(),
			PingInterval: leafPing, MaxPingsOut: leafPingsLost,
		}
	}
}

// Requests lists the subjects of the questions and answers that cross an ambulance's
// link as they are: up to the hospital, and down from it.
func Requests(unit string) (up, down []string) {
	site := config.RemoteSite(unit)
	up = []string{
		BacklogSubject(contracts.Queries, contracts.Token(unit)),
		contracts.ClockSubject(config.HomeSite + ".*"), InboxPrefix(config.HomeSite, "*") + "." + site + ".*",
	}
	down = []string{contracts.Commands.Subject(unit), contracts.ClockSubject(site + ".*")}
	for _, service := range topology.Services {
		if service.Name != topology.Uplink { // whose answers come on its lanes
			down = append(down, InboxPrefix(site, service.Name)+".>")
		}
	}
	return up, down
}
