package config

import (
	"cmp"
	"fmt"
	"reflect"

	"plethora/contracts"
	"plethora/internal/probe"
)

// CheckChange says why a running process cannot go from old to next, if it cannot.
// Its error begins with the path of the key at fault.
func CheckChange(old, next *Config) error {
	for _, fixed := range []struct {
		key  string
		same bool
	}{
		{"data", old.Data == next.Data},
		{"bus.url", old.Bus.URL == next.Bus.URL},
		{"bus.listen", old.Bus.Listen == next.Bus.Listen},
		{"bus.replicas", old.Bus.Replicas == next.Bus.Replicas},
		{"bus.storage_mb", old.Bus.StorageMB == next.Bus.StorageMB},
		{"bus.credentials", old.Bus.Credentials == next.Bus.Credentials},
		{"bus.hospital", old.Bus.Hospital == next.Bus.Hospital},
		{"units.0.name", Site(old) == Site(next)}, // an ambulance's name is in its certificate
		{"station.listen", old.Station.Listen == next.Station.Listen},
		{"station.tls_cert", (old.Station.TLSCert == "") == (next.Station.TLSCert == "")},
		{"station.tls_proxy", old.Station.TLSProxy == next.Station.TLSProxy},
	} {
		if !fixed.same {
			return fmt.Errorf("%s: this change needs a restart; undo it to reload the rest", fixed.key)
		}
	}
	return nil
}

// Signal is all of a bed's configuration that its readings depend on. A reload
// leaves a bed's source and stages running unless its signal has changed.
type Signal struct {
	source  any
	Profile *contracts.Profile
}

// Signal returns that of a bed.
func (in *Installation) Signal(bed Bed) Signal {
	return Signal{bed.Source, in.Profiles[cmp.Or(bed.Probe, probe.Generic)]}
}

// Equal compares by content, as each reading of the file makes new values.
func (s Signal) Equal(other Signal) bool { return reflect.DeepEqual(s, other) }
