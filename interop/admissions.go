package interop

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"plethora/contracts"
	"plethora/interop/internal/adt"
)

const censusFile = "census.db"

// Admissions says from whom ADT messages are taken, and how they are read.
type Admissions struct {
	// Listen is HOST:PORT for MLLP. Any but a loopback address needs TLS.
	Listen string `yaml:"listen"`
	// CertFile and KeyFile are the listener's certificate, and CAFile has the
	// authorities of the senders' certificates.
	CertFile string   `yaml:"cert_file" path:"true"`
	KeyFile  string   `yaml:"key_file" path:"true"`
	CAFile   string   `yaml:"ca_file" path:"true"`
	Senders  []Sender `yaml:"senders"`
	// PatientAuthority and PatientIDType choose the patient's number in PID-3.
	PatientAuthority string `yaml:"patient_authority"`
	PatientIDType    string `yaml:"patient_id_type"`
	// Facility, if given, is that of our beds in PV1-3.
	Facility string `yaml:"facility"`
}

// Sender is a system that may send admissions.
type Sender struct {
	// Application is its MSH-3 and Facility, if given, its MSH-4.
	Application string `yaml:"application"`
	Facility    string `yaml:"facility"`
	// Certificate is the common name, or a DNS name, in its TLS certificate.
	Certificate string `yaml:"certificate"`
	// UpdatesMove says that it moves patients by A08.
	UpdatesMove bool `yaml:"updates_move"`
}

// Validate says what is wrong, if anything.
func (a *Admissions) Validate() error {
	host, port, _ := net.SplitHostPort(a.address())
	secure := a.CertFile+a.KeyFile+a.CAFile != ""
	switch number, err := strconv.ParseUint(port, 10, 16); {
	case err != nil || number == 0:
		return fmt.Errorf("listen: %q is not HOST:PORT", a.Listen)
	case secure && (a.CertFile == "" || a.KeyFile == "" || a.CAFile == ""):
		return errors.New("TLS needs cert_file and key_file for this listener, and ca_file for the senders' certificates")
	case !secure && !isLoopback(host):
		return errors.New("listen: other machines may connect only with TLS; add cert_file, key_file and ca_file")
	case len(a.Senders) == 0:
		return errors.New("admissions are taken from named senders only; list them, as in `senders: [{application: PAS}]`")
	case a.PatientIDType != "" && !typePattern.MatchString(a.PatientIDType):
		return fmt.Errorf("patient_id_type: %q is no identifier type; give one in capitals, such as MR or PI", a.PatientIDType)
	}
	for i, s := range a.Senders {
		switch {
		case s.Application == "":
			return fmt.Errorf("senders.%d: give the sender's application, as it is in MSH-3", i)
		case secure && s.Certificate == "":
			return fmt.Errorf("senders.%d: give the name in the sender's certificate, under `certificate`", i)
		case !secure && s.Certificate != "":
			return fmt.Errorf("senders.%d.certificate: it would not be checked; add cert_file, key_file and ca_file", i)
		}
	}
	return nil
}

func (a *Admissions) address() string { return cmp.Or(a.Listen, "127.0.0.1:2575") }

// tlsConfig is nil without TLS. It reads the files for each connection, so renewed
// certificates need no reload.
func (a *Admissions) tlsConfig() *tls.Config {
	if a.CertFile == "" {
		return nil
	}
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return a.readCertificates() }}
}

func (a *Admissions) readCertificates() (*tls.Config, error) {
	config, err := (&Receiver{CAFile: a.CAFile, CertFile: a.CertFile, KeyFile: a.KeyFile}).tlsConfig()
	if err != nil {
		return nil, err
	}
	config.ClientCAs, config.ClientAuth, config.SessionTicketsDisabled = config.RootCAs, tls.RequireAndVerifyClientCert, true
	return config, nil
}

// bedTable inverts Locations, for units with these beds.
func (c *Config) bedTable(units map[string][]string) (*adt.Beds, error) {
	table := adt.NewBeds(c.Admissions.Facility)
	for _, unit := range slices.Sorted(maps.Keys(units)) {
		for _, bed := range units[unit] {
			l := c.locate(unit, bed)
			if err := table.Add(adt.Location{Ward: l.Ward, Room: l.Room, Bed: l.Bed}, contracts.Place{Unit: unit, Bed: bed}); err != nil {
				return nil, fmt.Errorf("locations: %w", err)
			}
		}
	}
	return table, nil
}

// locate returns the hospital's name for a bed.
func (c *Config) locate(unit, bed string) Location {
	l := c.Locations[unit][bed]
	return Location{Ward: cmp.Or(l.Ward, unit), Room: l.Room, Bed: cmp.Or(l.Bed, bed)}
}

// CheckAdmissions says whether the listener's certificates can be used, and whether
// each of the units' beds has a location of its own.
func CheckAdmissions(c *Config, units map[string][]string) error {
	if _, err := c.Admissions.readCertificates(); err != nil {
		return fmt.Errorf("admissions: %w", err)
	}
	_, err := c.bedTable(units)
	return err
}

// Census listens for admissions, and knows who is booked where. Its methods may be
// called from many goroutines.
type Census struct {
	registry *adt.Registry
	listener adt.Listener
	socket   net.Listener
}

// OpenCensus reads the census in o.Dir and takes the address of o.Config.Admissions.
func OpenCensus(o Options) (*Census, error) {
	a := o.Config.Admissions
	beds, err := o.Config.bedTable(o.Units)
	if err != nil {
		return nil, err
	}
	socket, err := net.Listen("tcp", a.address())
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address in interop.admissions.listen", err)
	}
	registry, err := adt.Open(filepath.Join(o.Dir, censusFile), beds)
	if err != nil {
		socket.Close()
		return nil, err
	}
	listener := adt.Listener{Registry: registry, Numbering: adt.Numbering{Authority: a.PatientAuthority, Type: a.PatientIDType}, TLS: a.tlsConfig()}
	for _, s := range a.Senders {
		listener.Senders = append(listener.Senders, adt.Sender(s))
	}
	return &Census{registry, listener, socket}, nil
}

// Serve takes messages until ctx ends. It tells count what became of each, and
// warn of any trouble.
func (c *Census) Serve(ctx context.Context, count func(outcome string), warn func(message string, args ...any)) {
	c.listener.Count, c.listener.Warn = func(o adt.Outcome) { count(string(o)) }, warn
	c.listener.Serve(ctx, c.socket)
}

// Version rises whenever a message may have changed the bookings.
func (c *Census) Version() uint64 { return c.registry.Version() }

// Bookings returns each unit's, given the number of the patient that each bed shows.
func (c *Census) Bookings(shown map[contracts.Place]string) map[string][]contracts.Booking {
	return c.registry.Bookings(shown)
}

// Forget removes the patients who have been in no bed, and in no message, for some days.
func (c *Census) Forget(shown map[contracts.Place]string) error {
	return c.registry.Forget(shown, time.Now())
}

// Close gives up the address and the file. Call it once Serve has returned.
func (c *Census) Close() error {
	c.socket.Close()
	return c.registry.Close()
}
