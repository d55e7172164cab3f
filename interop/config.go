package interop

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Config names the receivers and says how Plethora presents itself to them.
type Config struct {
	// Facility tells this installation from others; it is part of every id.
	Facility string `yaml:"facility"`
	// EUI64 identifies the sender in HL7; the default is made from Facility.
	EUI64 string `yaml:"eui64"`
	// Interval is the time between two reports of a bed.
	Interval time.Duration `yaml:"interval"`
	// LinkAlarmAfter is how long a receiver of alarms may fail before that is
	// an alarm itself.
	LinkAlarmAfter time.Duration `yaml:"link_alarm_after"`
	// Backlog is the most messages that one queue holds.
	Backlog   int        `yaml:"backlog"`
	Receivers []Receiver `yaml:"receivers"`
	// Application is MSH-3; the default is Plethora with its EUI64.
	Application string `yaml:"application"`
	// Locations gives the hospital's names for beds, by unit and bed.
	Locations map[string]map[string]Location `yaml:"locations"`
	// Admissions, if given, are taken from the hospital's system.
	Admissions *Admissions `yaml:"admissions"`
}

// Location is a bed as PV1-3 names it. Ward and Bed default to our own names.
type Location struct {
	Ward string `yaml:"ward"`
	Room string `yaml:"room"`
	Bed  string `yaml:"bed"`
}

// Receiver is one system that is sent messages. It has either HL7 or FHIR.
type Receiver struct {
	// Name keys the receiver's queues, so a backlog follows it to a new address.
	Name string `yaml:"name"`
	// HL7 is an MLLP listener's HOST:PORT, and FHIR a server's base URL.
	HL7  string `yaml:"hl7"`
	FHIR string `yaml:"fhir"`
	// Send lists alarms, readings or both; the default is all that it can take.
	Send []string `yaml:"send"`
	// Application and Facility fill MSH-5 and MSH-6.
	Application string `yaml:"application"`
	Facility    string `yaml:"facility"`
	// PatientAuthority is who issues patients' numbers: PID-3's assigning
	// authority, or the system URI of a FHIR identifier.
	PatientAuthority string `yaml:"patient_authority"`
	// Timeout bounds a connection attempt, and the first wait for an answer.
	Timeout time.Duration `yaml:"timeout"`
	// TLS secures MLLP. CAFile replaces the system's roots; CertFile and KeyFile
	// are a client certificate.
	TLS      bool   `yaml:"tls"`
	CAFile   string `yaml:"ca_file" path:"true"`
	CertFile string `yaml:"cert_file" path:"true"`
	KeyFile  string `yaml:"key_file" path:"true"`
	// TokenFile or TokenEnv holds a FHIR server's bearer token.
	TokenFile string `yaml:"token_file" path:"true"`
	TokenEnv  string `yaml:"token_env"`
	// OAuth fetches the tokens instead.
	OAuth *OAuth `yaml:"oauth"`
	// PatientIDType is the type of patients' numbers in HL7's table 0203, such as MR.
	PatientIDType string `yaml:"patient_id_type"`
	// VisitAuthority is to visit numbers what PatientAuthority is to patients'.
	VisitAuthority string `yaml:"visit_authority"`
	// RepeatAlarms is how often an active alarm is sent again, and Heartbeat how
	// often a heartbeat is sent, if at all.
	RepeatAlarms time.Duration `yaml:"repeat_alarms"`
	Heartbeat    time.Duration `yaml:"heartbeat"`
	// Filters says that a plain AR is the receiver's choice, and so a receipt.
	Filters bool `yaml:"filters"`
	// ASCII is for an HL7 receiver that cannot read UTF-8.
	ASCII bool `yaml:"ascii"`
}

var (
	euiPattern   = regexp.MustCompile(`^[0-9A-Fa-f]{16}$`)
	namePattern  = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`)
	typePattern  = regexp.MustCompile(`^[A-Z][A-Z0-9]{0,9}$`)
	tokenPattern = regexp.MustCompile(`^[!-~]+$`)
)

// Validate says what is wrong with the configuration, if anything.
func (c *Config) Validate() error {
	switch {
	case c.EUI64 != "" && !euiPattern.MatchString(c.EUI64):
		return fmt.Errorf("eui64: %q is not 16 hexadecimal digits", c.EUI64)
	case c.Interval < 0 || c.Interval > time.Hour || c.Interval%time.Second != 0:
		return fmt.Errorf("interval: %v is not a whole number of seconds from 1s to 1h", c.Interval)
	case c.LinkAlarmAfter != 0 && (c.LinkAlarmAfter < time.Second || c.LinkAlarmAfter > 5*time.Minute):
		return fmt.Errorf("link_alarm_after: %v is outside 1s to 5m", c.LinkAlarmAfter)
	case c.Backlog < 0:
		return fmt.Errorf("backlog: %d is negative; give a number of messages", c.Backlog)
	}
	for i, r := range c.Receivers {
		if slices.ContainsFunc(c.Receivers[:i], func(other Receiver) bool { return other.Name == r.Name }) {
			return fmt.Errorf("receivers: two are named %q; rename one", r.Name)
		}
	}
	return nil
}

// SendsAlarms says whether any receiver is sent alarms.
func (c *Config) SendsAlarms() bool {
	return slices.ContainsFunc(c.Receivers, func(r Receiver) bool { return r.takes(alarmQueue) })
}

func (c Config) withDefaults() Config {
	c.Facility = cmp.Or(c.Facility, "Plethora")
	// A first byte of 02 marks an address that nobody has registered.
	c.EUI64 = strings.ToUpper(cmp.Or(c.EUI64, "02"+digest(c.Facility)[:14]))
	c.Interval = cmp.Or(c.Interval, time.Minute)
	c.LinkAlarmAfter = cmp.Or(c.LinkAlarmAfter, 10*time.Second)
	c.Backlog = cmp.Or(c.Backlog, 500_000)
	return c
}

// Validate says what is wrong with the receiver, if anything.
func (r *Receiver) Validate() error {
	for _, what := range r.Send {
		if what != alarmQueue && what != readingQueue {
			return fmt.Errorf("send: %q is neither alarms nor readings", what)
		}
	}
	switch {
	case !namePattern.MatchString(r.Name):
		return fmt.Errorf("name: %q cannot name a receiver; use 1 to 64 letters, digits, - and _", r.Name)
	case (r.HL7 == "") == (r.FHIR == ""):
		return fmt.Errorf("the receiver %s needs either hl7: HOST:PORT or fhir: URL", r.Name)
	case r.Timeout != 0 && (r.Timeout < 100*time.Millisecond || r.Timeout > 5*time.Minute):
		return fmt.Errorf("timeout: %v is outside 100ms to 5m", r.Timeout)
	case (r.CertFile == "") != (r.KeyFile == ""):
		return errors.New("cert_file: a client certificate needs both cert_file and key_file")
	case r.PatientIDType != "" && !typePattern.MatchString(r.PatientIDType):
		return fmt.Errorf("patient_id_type: %q is no identifier type; give one in capitals, such as MR or PI", r.PatientIDType)
	case r.RepeatAlarms != 0 && (r.RepeatAlarms < time.Second || r.RepeatAlarms > 24*time.Hour):
		return fmt.Errorf("repeat_alarms: %v is outside 1s to 24h", r.RepeatAlarms)
	case r.Heartbeat != 0 && (r.Heartbeat < time.Second || r.Heartbeat > time.Hour):
		return fmt.Errorf("heartbeat: %v is outside 1s to 1h", r.Heartbeat)
	case r.RepeatAlarms+r.Heartbeat != 0 && !r.takes(alarmQueue):
		return fmt.Errorf("the receiver %s is sent no alarms; remove repeat_alarms and heartbeat", r.Name)
	case r.HL7 != "":
		return r.validateHL7()
	default:
		return r.validateFHIR()
	}
}

func (r *Receiver) validateHL7() error {
	host, port, _ := net.SplitHostPort(r.HL7)
	switch number, err := strconv.ParseUint(port, 10, 16); {
	case err != nil || number == 0 || host == "":
		return fmt.Errorf("hl7: %q is not HOST:PORT", r.HL7)
	case r.hasToken():
		return errors.New("hl7: MLLP carries no token; remove token_file, token_env and oauth, and use cert_file and key_file")
	case !r.TLS && r.CAFile+r.CertFile != "":
		return errors.New("hl7: the certificates would not be used; add tls: true")
	}
	return nil
}

func (r *Receiver) validateFHIR() error {
	// The address is never quoted, as a wrong one may hold a secret.
	base, err := url.Parse(r.FHIR)
	switch {
	case err != nil || base.Hostname() == "" || base.Scheme != "https" && base.Scheme != "http":
		return errors.New("fhir: give the server's base address, beginning with https://")
	case base.User != nil || base.RawQuery != "" || base.Fragment != "":
		return errors.New("fhir: the base address may hold no password, query or fragment; put a token in token_file")
	case slices.Contains(r.Send, alarmQueue):
		return errors.New("send: FHIR R4 has no resource for a device's alarms; send them to an hl7 receiver")
	case r.TokenFile != "" && r.TokenEnv != "":
		return errors.New("token_env: give token_file or token_env, not both")
	case r.OAuth != nil && r.TokenFile+r.TokenEnv != "":
		return errors.New("oauth: it fetches the tokens, so remove token_file and token_env")
	case r.Filters || r.ASCII:
		return fmt.Errorf("the receiver %s speaks FHIR; remove filters and ascii, which are for HL7", r.Name)
	case base.Scheme == "http" && r.hasToken() && r.unencrypted():
		return errors.New("fhir: a token never travels over plain HTTP beyond this machine; use https://")
	case base.Scheme == "http" && (r.TLS || r.CAFile+r.CertFile != ""):
		return errors.New("fhir: TLS needs an address that begins with https://")
	}
	for _, key := range [][2]string{{"patient_authority", r.PatientAuthority}, {"visit_authority", r.VisitAuthority}} {
		if system, err := url.Parse(key[1]); key[1] != "" && (err != nil || !system.IsAbs() || !tokenPattern.MatchString(key[1])) {
			return fmt.Errorf("%s: %q is not a URI; give the system of the server's numbers, an OID as urn:oid:1.2.3", key[0], key[1])
		}
	}
	if r.OAuth != nil {
		return r.OAuth.Validate()
	}
	return nil
}

func (r *Receiver) takes(queue string) bool {
	if len(r.Send) == 0 {
		return queue == readingQueue || r.HL7 != ""
	}
	return slices.Contains(r.Send, queue)
}

func (r *Receiver) hasToken() bool { return r.TokenFile != "" || r.TokenEnv != "" || r.OAuth != nil }

func (r *Receiver) repeatAlarms() time.Duration { return cmp.Or(r.RepeatAlarms, time.Minute) }

func (r *Receiver) timeout() time.Duration { return cmp.Or(r.Timeout, 10*time.Second) }

// unencrypted says whether messages leave this machine unencrypted.
func (r *Receiver) unencrypted() bool {
	host, _, _ := net.SplitHostPort(r.HL7)
	secure := r.TLS
	if base, err := url.Parse(r.FHIR); err == nil && r.FHIR != "" {
		host, secure = base.Hostname(), base.Scheme == "https"
	}
	return !secure && !isLoopback(host)
}

func isLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return host == "localhost" || address.IsLoopback()
}

// tlsConfig reads the certificates.
func (r *Receiver) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if r.CAFile != "" {
		roots, err := os.ReadFile(r.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(roots) {
			return nil, fmt.Errorf("ca_file: %s holds no PEM certificate", r.CAFile)
		}
	}
	if r.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(r.CertFile, r.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("cert_file and key_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// CheckFiles says whether a receiver's certificates, and its OAuth key or secret,
// can be used. A token file may come later, from another program.
func CheckFiles(r *Receiver) error {
	_, err := r.tlsConfig()
	if err == nil && r.OAuth != nil {
		_, err = r.OAuth.credentials("")
	}
	return err
}
