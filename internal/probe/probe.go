// Package probe reads, writes and applies probe profiles: the files that turn
// the ratio R into SpO2.
package probe

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"plethora/contracts"
	"plethora/internal/yamlfile"
)

// Generic names the profile that applies where none is chosen.
const Generic = "generic"

const maxTerms = 6

// Set holds profiles by name.
type Set map[string]*contracts.Profile

//go:embed profiles/*.yaml
var builtin embed.FS

// Builtin returns a new set of the profiles that come with Plethora.
func Builtin() Set {
	set := Set{}
	paths, _ := fs.Glob(builtin, "profiles/*.yaml") // fails only on a bad pattern
	for _, path := range paths {
		text, _ := builtin.ReadFile(path) // just listed
		var f file
		if err := yamlfile.Parse(text, "", &f); err != nil {
			panic(fmt.Sprintf("built-in %s: %v", path, err))
		}
		set[f.Name] = (*contracts.Profile)(&f)
	}
	return set
}

// file is a profile that checks itself, so that a mistake is given its line.
type file contracts.Profile

// Load reads and checks the profile in a YAML file. One that calls itself validated
// without lawful claims and a study is not, and its provenance says why.
func Load(path string) (*contracts.Profile, error) {
	var f file
	if err := yamlfile.Load(path, &f); err != nil {
		return nil, fmt.Errorf("probe profile: %w", err)
	}
	p := (*contracts.Profile)(&f)
	if why := whyNotValidated(p); p.Validated && why != nil {
		p.Validated, p.Provenance = false, fmt.Sprintf("%s Not validated: %v.", p.Provenance, why)
	}
	return p, nil
}

// Write writes p as YAML, unless [Load] would refuse it.
func Write(w io.Writer, p *contracts.Profile) error {
	if err := (*file)(p).Validate(); err != nil {
		return fmt.Errorf("probe profile: %w", err)
	}
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(p), encoder.Close())
}

// SpO2 returns the saturation, from 0 to 100, that p gives for a ratio. A fitted
// curve may turn round outside the range of its data; there it is held at the
// turn, so that a better ratio never reads worse, nor a worse one better.
func SpO2(p *contracts.Profile, ratio float64) float64 {
	const step = 0.01
	ratio = min(max(ratio, 0), 10)
	value := evaluate(p.Curve, ratio)
	for r := fallsFrom; r > ratio; r -= step {
		value = max(value, evaluate(p.Curve, r))
	}
	for r := fallsTo; r < ratio; r += step {
		value = min(value, evaluate(p.Curve, r))
	}
	return min(max(value, 0), 100)
}

// Every curve must fall between these ratios.
const (
	fallsFrom = 0.6
	fallsTo   = 1.0
)

func evaluate(curve []float64, ratio float64) (value float64) {
	for _, term := range slices.Backward(curve) {
		value = value*ratio + term
	}
	return value
}

// Validate says what is wrong with the profile, if anything.
func (p *file) Validate() error {
	if err := contracts.CheckName(p.Name); err != nil {
		return fmt.Errorf("name: %w", err)
	}
	if err := checkCurve(p.Curve); err != nil {
		return fmt.Errorf("curve: %w", err)
	}
	switch {
	case strings.TrimSpace(p.Provenance) == "":
		return errors.New("provenance: say where the curve comes from")
	case p.RedNM < 0 || p.InfraredNM < 0:
		return errors.New("a wavelength cannot be negative")
	case !(p.SiteHours >= 0 && p.SiteHours <= 1000):
		return errors.New("site_hours: give 0 to 1000")
	}
	for _, c := range p.Claims {
		if !slices.Contains([]string{"spo2", "spo2_motion", "spo2_low_perfusion", "pulse_rate"}, c.Of) {
			return fmt.Errorf("claims: %q is not spo2, spo2_motion, spo2_low_perfusion or pulse_rate", c.Of)
		}
		if !(c.Arms > 0 && c.Arms < 100 && c.Low >= 0 && c.Low < c.High && c.High < 1000) {
			return fmt.Errorf("claims: %s needs an arms above 0, and low below high", c.Of)
		}
	}
	return nil
}

func checkCurve(curve []float64) error {
	if len(curve) < 2 || len(curve) > maxTerms {
		return fmt.Errorf("give 2 to %d coefficients, the constant first, such as [110, -25]", maxTerms)
	}
	for _, term := range curve {
		if !(math.Abs(term) < 1e6) {
			return fmt.Errorf("the coefficient %g is out of range", term)
		}
	}
	for r := fallsFrom; r < fallsTo-0.005; r += 0.01 {
		if evaluate(curve, r+0.01) >= evaluate(curve, r) {
			return fmt.Errorf("SpO2 does not fall as R rises past %.2f; put the constant first, such as [110, -25]", r)
		}
	}
	if at := evaluate(curve, fallsTo); at < 40 || at > 100 {
		return fmt.Errorf("it gives %.4g %% at R = 1, where probes give about 85; write it in percent, the constant first", at)
	}
	return nil
}
