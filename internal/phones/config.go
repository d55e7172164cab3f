// Package phones sends to a nurse's locked phone what the alarm service offers
// them, through ntfy or a plain webhook. A message names the unit, the bed and the
// alarm, and never a patient.
package phones

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"path"
	"regexp"
	"strings"
)

// nursePlaceholder stands for a nurse's user name in an ntfy topic.
const nursePlaceholder = "{nurse}"

// Config says where messages go. With neither address, nothing is sent.
type Config struct {
	// Ntfy is the address of each nurse's topic, and Webhook one address for them all.
	Ntfy    string `yaml:"ntfy"`
	Webhook string `yaml:"webhook"`
	// TokenFile holds a bearer token, and CAFile certificates to trust in place of the system's.
	TokenFile string `yaml:"token_file" path:"true"`
	CAFile    string `yaml:"ca_file" path:"true"`
	// Station is the address at which a phone opens the page.
	Station string `yaml:"station"`
}

// On says whether an address is configured.
func (c *Config) On() bool { return c.Ntfy != "" || c.Webhook != "" }

var notInTopic = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// Validate says what is wrong, if anything. It never quotes an address, which may hold a secret.
func (c *Config) Validate() error {
	if *c == (Config{}) {
		return nil
	}
	if (c.Ntfy == "") == (c.Webhook == "") {
		return errors.New("phones need either ntfy: URL or webhook: URL")
	}
	key := "webhook"
	if c.Ntfy != "" {
		key = "ntfy"
	}
	address, ok := webAddress(cmp.Or(c.Ntfy, c.Webhook))
	_, stationOK := webAddress(c.Station)
	switch {
	case !ok:
		return fmt.Errorf("%s: give an address that begins with https:// and holds no password; put a token in token_file", key)
	case c.Ntfy != "" && !isTopicOfEachNurse(path.Base(c.Ntfy)):
		return fmt.Errorf("ntfy: end the address with a topic of letters, digits, - and _ that holds %[1]s, as in https://ntfy.hospital.example/plethora-%[1]s", nursePlaceholder)
	case address.Scheme == "http" && c.TokenFile != "" && !isLoopback(address.Hostname()):
		return fmt.Errorf("%s: a token never travels over plain HTTP beyond this machine; use https://", key)
	case address.Scheme == "http" && c.CAFile != "":
		return errors.New("ca_file: the certificates would not be used; give an address that begins with https://")
	case c.Station != "" && !stationOK:
		return errors.New("station: give the address at which a phone opens the page, beginning with https://")
	}
	return nil
}

func webAddress(text string) (*url.URL, bool) {
	address, err := url.Parse(text)
	return address, err == nil && address.Hostname() != "" && address.User == nil && address.Fragment == "" &&
		(address.Scheme == "https" || address.Scheme == "http")
}

func isTopicOfEachNurse(topic string) bool {
	return strings.Contains(topic, nursePlaceholder) && !notInTopic.MatchString(strings.ReplaceAll(topic, nursePlaceholder, ""))
}

func isLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return host == "localhost" || address.IsLoopback()
}
