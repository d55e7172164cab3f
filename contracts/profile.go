package contracts

// Profile is the calibration of one kind of probe, and what is claimed for it.
type Profile struct {
	Name        string `json:"name" yaml:"name"`
	Description string `json:"description,omitempty" yaml:"description,omitempty"`
	// Curve gives SpO2 = Curve[0] + Curve[1]·R + Curve[2]·R² + ...
	Curve []float64 `json:"curve" yaml:"curve,flow"`
	// Population and Site say whom and where the probe is meant for.
	Population string `json:"population,omitempty" yaml:"population,omitempty"`
	Site       string `json:"site,omitempty" yaml:"site,omitempty"`
	// RedNM and InfraredNM are the wavelengths in nanometres.
	RedNM      int `json:"red_nm,omitempty" yaml:"red_nm,omitempty"`
	InfraredNM int `json:"infrared_nm,omitempty" yaml:"infrared_nm,omitempty"`
	// SiteHours is the longest recommended time at one site.
	SiteHours float64 `json:"site_hours,omitempty" yaml:"site_hours,omitempty"`
	// Validated is true only if a desaturation study on people backs the curve.
	Validated bool `json:"validated" yaml:"validated"`
	// Provenance says where the curve and the claims come from.
	Provenance string `json:"provenance" yaml:"provenance"`
	// Study is the one behind the claims. It stays in the profile's file.
	Study Study `json:"-" yaml:"study,omitempty"`
	// Claims holds only what a study supports.
	Claims []Claim `json:"claims,omitempty" yaml:"claims,omitempty"`
}

// Claim is an accuracy that a study has shown.
type Claim struct {
	// Of is spo2, spo2_motion, spo2_low_perfusion or pulse_rate.
	Of string `json:"of" yaml:"of"`
	// Arms is the root-mean-square difference from the reference, between Low
	// and High.
	Arms float64 `json:"arms" yaml:"arms"`
	Low  float64 `json:"low" yaml:"low"`
	High float64 `json:"high" yaml:"high"`
}

// Study describes a desaturation study on people.
type Study struct {
	// Description says who made it, when, and by which protocol.
	Description string `yaml:"description"`
	Subjects    int    `yaml:"subjects"`
	Pairs       int    `yaml:"pairs"`
}
