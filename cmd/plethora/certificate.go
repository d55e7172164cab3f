package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"plethora/internal/pki"
	"plethora/internal/topology"
)

type certificateCommand struct {
	Host []string `placeholder:"NAME" help:"A name or address by which browsers reach the station; may be repeated (default: this machine's name)."`
	Out  string   `default:"certificates" placeholder:"DIR" help:"Folder for the certificate and its authority (default certificates)."`
}

var hostName = regexp.MustCompile(`^[\w-]{1,63}(\.[\w-]{1,63})*$`)

func (c *certificateCommand) Run(_ context.Context, con console) error {
	if len(c.Host) == 0 {
		name, err := os.Hostname()
		if err != nil {
			return fmt.Errorf("%w; name the station with --host", err)
		}
		c.Host = []string{name}
	}
	for _, host := range c.Host {
		if net.ParseIP(host) == nil && !hostName.MatchString(host) {
			return usageError{fmt.Errorf("--host %q is no name or address; write it like monitor.example.org, without https:// or a port", host)}
		}
	}
	dir, err := filepath.Abs(c.Out)
	if err != nil {
		return err
	}
	hosts := append(c.Host, "localhost", "127.0.0.1", "::1")
	issued, err := pki.Issue(dir, topology.Station, hosts)
	if err != nil {
		return err
	}
	files, outcome := pki.Files(dir, topology.Station), "Kept the"
	if issued {
		outcome = "Made a"
	}
	expiry, _ := pki.Expiry(files.Cert)
	fmt.Fprintf(con.out, "station:\n  listen: 0.0.0.0:8443\n  tls_cert: %q\n  tls_key: %q\n", files.Cert, files.Key)
	fmt.Fprintf(con.err, "%s certificate for %s, valid until %s.\nPut these lines in the configuration, add a user, and have each browser trust %s.\n",
		outcome, strings.Join(hosts, ", "), expiry.Format(time.DateOnly), files.Trust)
	return nil
}
