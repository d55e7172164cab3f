package rig

import (
	"fmt"
	"net"
	"testing"

	"plethora/services/internal/broker"
)

// Ports come from below the range in which the kernel gives them to others.
const firstPort, lastPort = 12000, 12999

// FreePort returns a port that is the test's own, with those for routes and leaves
// above it. The tests of several packages run at once, so it is claimed by
// listening, for as long as the test runs, on the port 1000 above it.
func FreePort(t *testing.T) int {
	for port := firstPort; port <= lastPort; port++ {
		claim, err := listen(port + 1000)
		if err != nil {
			continue
		}
		if free(port) && free(port+broker.RouteOffset) && free(port+broker.LeafOffset) {
			t.Cleanup(func() { claim.Close() })
			return port
		}
		claim.Close()
	}
	t.Fatal("no port is free")
	return 0
}

func listen(port int) (net.Listener, error) { return net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)) }

func free(port int) bool {
	listener, err := listen(port)
	return err == nil && listener.Close() == nil
}
