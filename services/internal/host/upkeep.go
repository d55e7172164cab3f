package host

import (
	"errors"
	"slices"
	"time"

	"plethora/internal/pki"
	"plethora/internal/topology"
	"plethora/services/internal/config"
)

// observeUpkeep adds to the metrics what runs out: the disk and the certificates.
func (p *process) observeUpkeep() (err error) {
	c := p.Current.Get().Config
	p.readExpiries(c)
	if p.EmbedBus || p.runs(topology.Recorder) || p.runs(topology.Interop) || p.runs(topology.Station) {
		err = p.telemetry.ObserveDisk(c.Data)
	}
	return errors.Join(err, p.telemetry.ObserveCertificates(func() map[string]time.Time { return *p.expiries.Load() }))
}

func (p *process) runs(service string) bool {
	return slices.ContainsFunc(p.Services, func(s Service) bool { return s.Name == service })
}

// readExpiries is called when the services read their certificates. A file that has
// been renewed since then is not in use yet, and must not end an alert.
func (p *process) readExpiries(c *config.Config) {
	expiries := map[string]time.Time{}
	for name, path := range p.certificates(c) {
		if expiry, found := pki.Expiry(path); found {
			expiries[name] = expiry
		}
	}
	p.expiries.Store(&expiries)
}

// certificates names the files of the certificates that the process shows or depends on.
func (p *process) certificates(c *config.Config) map[string]string {
	files := map[string]string{}
	if p.runs(topology.Station) {
		files["https"] = c.Station.TLSCert
	}
	if p.runs(topology.Interop) {
		for _, receiver := range c.Interop.Receivers {
			files["receiver/"+receiver.Name] = receiver.CertFile
		}
	}
	for _, holder := range p.holders(c) {
		own := pki.Files(c.Bus.Credentials, holder)
		files["bus/"+holder], files["bus/authority"] = own.Cert, own.Trust
	}
	return files
}

// holders names those whose credentials the process uses on a secured bus.
func (p *process) holders(c *config.Config) (names []string) {
	switch {
	case c.Bus.Credentials == "":
	case c.Bus.Hospital != "":
		names = []string{config.Site(c)}
	case p.EmbedBus:
		names = []string{topology.Bus}
	default:
		for _, service := range p.Services {
			names = append(names, service.Name)
		}
	}
	return names
}
