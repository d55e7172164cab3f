package station

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"slices"
	"strings"

	"plethora/contracts"
	"plethora/internal/users"
)

// layout is what a station shows. It does not change: a reload makes another,
// with the same units where they remain.
type layout struct {
	units   []*unit
	byName  map[string]*unit
	presets []contracts.Settings
}

// Reconfigure takes the units, presets and certificate of o while the station
// serves. What it knows of the beds that remain is kept, and so are their streams.
// If the certificate cannot be read, the last one stays and the rest is taken.
func (s *Station) Reconfigure(o Options) error {
	s.arrange(o)
	return s.loadCertificate(&o.Config)
}

func (s *Station) arrange(o Options) {
	old, next := cmp.Or(s.layout.Load(), &layout{}), &layout{byName: map[string]*unit{}, presets: o.Presets}
	for _, named := range o.Units {
		u := old.byName[named.Name]
		if u == nil {
			u = newUnit(named.Name, s.started, s.now())
		}
		u.remote.Store(slices.Contains(o.Remote, named.Name))
		u.setBeds(named.Beds, s.now())
		u.mu.Lock()
		u.vehicle.aboard = o.Aboard
		u.mu.Unlock()
		next.units, next.byName[u.name] = append(next.units, u), u
	}
	s.layout.Store(next)
}

func (s *Station) loadCertificate(config *Config) error {
	certificate, err := config.certificate()
	if certificate != nil {
		s.certificate.Store(certificate)
	}
	return err
}

// certificate is nil if the station does not serve TLS itself.
func (c *Config) certificate() (*tls.Certificate, error) {
	if c.TLSCert == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
	if err != nil {
		return nil, fmt.Errorf("the station's tls_cert and tls_key: %w", err)
	}
	return &pair, nil
}

// Check says what would keep a station from starting on a data folder, without
// starting one. Its error begins with the key at fault, if there is one.
func Check(config Config, data string) error {
	if _, err := config.certificate(); err != nil {
		return fmt.Errorf("tls_cert: %w", err)
	}
	if config.local() {
		return nil
	}
	list, err := users.Load(data)
	if err == nil {
		err = config.checkExposure(len(list) > 0, data)
	}
	if err != nil {
		return fmt.Errorf("listen: %w", err)
	}
	return nil
}

func (c *Config) checkExposure(hasUsers bool, data string) error {
	var cures []string
	if !hasUsers {
		cures = append(cures, fmt.Sprintf(`add a user ("plethora users add NAME --role administrator --data %s")`, data))
	}
	if !c.encrypted() {
		cures = append(cures, "set tls_cert and tls_key, or tls_proxy, under station in the configuration")
	}
	if c.local() || len(cures) == 0 {
		return nil
	}
	return fmt.Errorf("%s can be reached from other machines, which needs users and TLS: %s; or serve on loopback only, as with %s",
		cmp.Or(c.TLSProxy, c.address()), strings.Join(cures, ", and "), defaultListen)
}
