package services

import (
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"plethora/internal/pki"
)

// handshakeTimeout is in seconds, and allows for a mobile link.
const handshakeTimeout = 5

// secure makes the embedded server the given node of the configured bus. Clients,
// routes and ambulances all show a certificate, which decides their rights.
func (c *Config) secure(options *server.Options, node string) error {
	all, err := servers(c.Bus.URL)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(all, func(e endpoint) bool { return node == e.host || node == e.String() || node == "" && len(all) == 1 })
	if at < 0 {
		return fmt.Errorf("say with --node which of the servers in bus.url this is: %v", all)
	}
	secure, err := pki.Load(c.Bus.Credentials, busName)
	if err != nil {
		return err
	}
	options.ServerName, options.Port = all[at].String(), all[at].port
	if c.Bus.Listen != "" {
		if options.Host, options.Port, err = splitAddress(c.Bus.Listen); err != nil {
			return err
		}
	}
	options.TLSConfig, options.TLSTimeout = secure, handshakeTimeout
	options.TLS, options.TLSVerify, options.TLSMap = true, true, true
	options.Users = c.users()

	if slices.ContainsFunc(c.Units, func(u Unit) bool { return u.Remote }) {
		options.LeafNode = server.LeafNodeOpts{
			Host: options.Host, Port: options.Port + leafOffset, NoAdvertise: true, IsolateLeafnodeInterest: true,
			TLSConfig: secure, TLSMap: true, TLSTimeout: handshakeTimeout, AuthTimeout: 2 * handshakeTimeout,
			PingInterval: pingInterval,
		}
	}
	if len(all) > 1 {
		options.Cluster = server.ClusterOpts{
			Name: "plethora", Host: options.Host, Port: options.Port + routeOffset, NoAdvertise: true,
			// A route has every right, so no service's certificate may open one.
			TLSConfig: pki.Only(secure, busName), TLSTimeout: handshakeTimeout, PingInterval: pingInterval,
		}
		for _, peer := range slices.Delete(all, at, at+1) {
			options.Routes = append(options.Routes, peer.above(routeOffset))
		}
	}
	return nil
}

// joinHospital makes the embedded server a leaf with a JetStream domain of its own.
func (c *Config) joinHospital(options *server.Options) error {
	hospital, err := servers(c.Bus.Hospital)
	if err != nil {
		return err
	}
	secure, err := pki.Load(c.Bus.Credentials, c.site())
	if err != nil {
		return err
	}
	remote := &server.RemoteLeafOpts{TLS: true, TLSConfig: pki.Only(secure, busName), TLSTimeout: handshakeTimeout}
	for _, e := range hospital {
		remote.URLs = append(remote.URLs, e.above(leafOffset))
	}
	options.ServerName, options.JetStreamDomain = c.site(), c.site()
	options.LeafNode = server.LeafNodeOpts{
		Remotes: []*server.RemoteLeafOpts{remote}, ReconnectInterval: time.Second, DialTimeout: 2 * time.Second, PingInterval: pingInterval,
	}
	return nil
}
