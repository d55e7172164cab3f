package bus

import (
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/singleflight"

	"plethora/services/internal/config"
)

// lookupPatience is how long a connection waits for the name service.
const lookupPatience = 500 * time.Millisecond

// dialer connects to a server at its last known addresses if the name service is slow
// or gone, as it often is in a broken network. The client's own look-up would wait
// ten seconds for each server in turn.
type dialer struct {
	lookUp  func(host string) ([]string, error)
	lookups singleflight.Group
	known   sync.Map // a host's addresses, by its name
}

// dialing returns the options by which a client reaches these servers.
func dialing(urls string) []nats.Option {
	d := &dialer{lookUp: net.LookupHost}
	servers, _ := config.Servers(urls) // a mistake in them is the client's to report
	for _, server := range servers {
		d.refresh(server.Host)
	}
	return []nats.Option{nats.SkipHostLookup(), nats.SetCustomDialer(d)}
}

// refresh begins a look-up, which is remembered however late it ends.
func (d *dialer) refresh(host string) <-chan singleflight.Result {
	return d.lookups.DoChan(host, func() (any, error) {
		addresses, err := d.lookUp(host)
		if err == nil {
			d.known.Store(host, addresses)
		}
		return nil, err
	})
}

func (d *dialer) Dial(network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	select {
	case result := <-d.refresh(host):
		err = result.Err
	case <-time.After(lookupPatience):
		err = fmt.Errorf("the name service does not answer for %s", host)
	}
	known, _ := d.known.Load(host)
	addresses, _ := known.([]string)
	for _, ip := range addresses {
		conn, failure := net.DialTimeout(network, net.JoinHostPort(ip, port), nats.DefaultTimeout/time.Duration(len(addresses)))
		if failure == nil {
			return conn, nil
		}
		err = errors.Join(err, failure)
	}
	return nil, err
}
