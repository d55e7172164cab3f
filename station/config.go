package station

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

const defaultListen = "127.0.0.1:8080"

// Config says where and how a station serves.
type Config struct {
	// Listen is HOST:PORT, by default 127.0.0.1:8080. Port 0 picks a free one.
	Listen string `yaml:"listen"`
	// TLSCert and TLSKey are PEM files.
	TLSCert string `yaml:"tls_cert" path:"true"`
	TLSKey  string `yaml:"tls_key" path:"true"`
	// TLSProxy declares a proxy that ends TLS, by the URL that browsers use.
	TLSProxy string `yaml:"tls_proxy"`
}

// Validate says what is wrong with the configuration, if anything.
func (c *Config) Validate() error {
	_, port, err := net.SplitHostPort(c.address())
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	switch {
	case err != nil:
		return fmt.Errorf("listen: %q is not HOST:PORT; write it like %s", c.Listen, defaultListen)
	case c.TLSCert != "" && c.TLSKey == "":
		return errors.New("tls_cert: it needs tls_key beside it")
	case c.TLSCert == "" && c.TLSKey != "":
		return errors.New("tls_key: it needs tls_cert beside it")
	case c.TLSProxy != "" && c.proxyHost() == "":
		return fmt.Errorf("tls_proxy: %q is not an https URL without a path; write it like https://monitor.example.org", c.TLSProxy)
	}
	return nil
}

func (c *Config) address() string { return cmp.Or(c.Listen, defaultListen) }

// proxyHost is the proxy's host and port as a browser writes them.
func (c *Config) proxyHost() string {
	u, err := url.Parse(c.TLSProxy)
	if err != nil || u.Scheme != "https" || u.User != nil || u.RawQuery != "" || strings.Trim(u.Path, "/") != "" {
		return ""
	}
	return strings.TrimSuffix(strings.ToLower(u.Host), ":443")
}

func (c *Config) encrypted() bool { return c.TLSCert != "" || c.TLSProxy != "" }

// local says whether only this machine can reach the station.
func (c *Config) local() bool { return c.TLSProxy == "" && loopback(c.address()) }

// loopback says whether HOST or HOST:PORT names this machine. It asks no DNS,
// whose answer another site can control.
func loopback(address string) bool {
	host := (&url.URL{Host: address}).Hostname()
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}
