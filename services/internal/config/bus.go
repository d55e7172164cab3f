package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

const defaultBusAddress = "127.0.0.1:4222"

// Bus says where the bus is and what it keeps.
type Bus struct {
	// URL names one or more NATS servers, separated by commas.
	URL string `yaml:"url"`
	// Listen is the embedded bus's address.
	Listen string `yaml:"listen"`
	// Replicas is how many servers of a cluster keep each stream; 0 means 1.
	Replicas int `yaml:"replicas"`
	// StorageMB bounds the streams on disk; 0 means 2000, or less on a small disk.
	StorageMB int64 `yaml:"storage_mb"`
	// Credentials is the folder that "plethora provision" fills. With it, every
	// connection uses TLS and has its own rights.
	Credentials string `yaml:"credentials" path:"true"`
	// Hospital makes this appliance a leaf of the bus that has these URLs.
	Hospital string `yaml:"hospital"`
}

// Validate says what is wrong, if anything.
func (b *Bus) Validate() error {
	switch {
	case b.Replicas < 0 || b.Replicas > 5:
		return errors.New("replicas: give 1 for a single server, or 3 or 5 for a cluster")
	case b.StorageMB != 0 && (b.StorageMB < 16 || b.StorageMB > 1e9):
		return errors.New("storage_mb: give between 16 and 1000000000 megabytes")
	case b.Hospital != "" && b.Credentials == "":
		return errors.New(`hospital: it needs credentials, the folder that "plethora provision" made at the hospital`)
	case b.Hospital != "" && b.URL != "":
		return errors.New("hospital: an ambulance has a bus of its own; remove url")
	case b.Credentials != "" && b.Hospital == "" && b.URL == "":
		return errors.New("credentials: they need url, naming the hosts of the bus")
	}
	if b.Listen != "" && (b.Credentials == "" || b.Hospital != "") {
		if _, _, err := LoopbackAddress(b.Listen); err != nil {
			return fmt.Errorf("listen: %w", err)
		}
	}
	if _, err := Servers(b.URL); err != nil {
		return fmt.Errorf("url: %w", err)
	}
	if _, err := Servers(b.Hospital); err != nil {
		return fmt.Errorf("hospital: %w", err)
	}
	return nil
}

// Endpoint is where a server takes clients.
type Endpoint struct {
	Host string
	Port int
}

func (e Endpoint) String() string { return net.JoinHostPort(e.Host, strconv.Itoa(e.Port)) }

// Servers reads a list of URLs, separated by commas.
func Servers(urls string) ([]Endpoint, error) {
	var all []Endpoint
	for address := range strings.FieldsFuncSeq(urls, func(r rune) bool { return r == ',' || r == ' ' }) {
		u, err := url.Parse(address)
		if err != nil || u.Hostname() == "" {
			return nil, errors.New("write each server as nats://HOST:PORT or tls://HOST:PORT")
		}
		port, err := strconv.Atoi(u.Port())
		if err != nil {
			port = server.DEFAULT_PORT
		}
		all = append(all, Endpoint{u.Hostname(), port})
	}
	return all, nil
}

// BusAddress is where the embedded bus listens, and where services look for one.
func BusAddress(b *Bus) string {
	if b.Listen != "" {
		return b.Listen
	}
	if all, _ := Servers(b.URL); len(all) > 0 {
		return all[0].String()
	}
	return defaultBusAddress
}

// SplitAddress reads HOST:PORT. Port 0 becomes the NATS server's word for any free one.
func SplitAddress(address string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	if err == nil {
		port, err = strconv.Atoi(digits)
	}
	if err != nil {
		return "", 0, fmt.Errorf("%q is no address; write HOST:PORT, such as %s", address, defaultBusAddress)
	}
	if port == 0 {
		port = server.RANDOM_PORT
	}
	return host, port, nil
}

// LoopbackAddress is [SplitAddress] for an address that no other machine may reach.
func LoopbackAddress(address string) (host string, port int, err error) {
	host, port, err = SplitAddress(address)
	if ip, _ := netip.ParseAddr(host); err == nil && host != "localhost" && !ip.IsLoopback() {
		err = fmt.Errorf(`without credentials the bus listens on loopback only, not on %s; see "plethora provision"`, address)
	}
	return host, port, err
}
