package wire

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
)

// The status is the EXC field.
var masimoFlags = []flag{
	{0x000001, contracts.ReasonProbeDisconnected, "no sensor is connected to the oximeter", true},
	{0x001000, contracts.ReasonProbeDisconnected, "no cable is connected to the oximeter", true},
	{0x000002, contracts.ReasonProbeFault, "the sensor is defective; replace it", true},
	{0x000080, contracts.ReasonProbeFault, "the sensor is not recognised; replace it", true},
	{0x004000, contracts.ReasonProbeFault, "the cable is incompatible; replace it", true},
	{0x008000, contracts.ReasonProbeFault, "the cable is not recognised; replace it", true},
	{0x010000, contracts.ReasonProbeFault, "the cable is defective; replace it", true},
	{0x100000, contracts.ReasonProbeFault, "the sensor draws too much current; replace it", true},
	{0x080000, contracts.ReasonProbeHot, "the emitter's temperature is out of range; take the sensor off and replace it", true},
	{0x000020, contracts.ReasonProbeOff, "the sensor is off the patient", true},
	{0x000100, contracts.ReasonProbeFault, "the sensor may be incompatible; replace it", false},
	{0x002000, contracts.ReasonProbeFault, "the cable's life is over; replace it", false},
	{0x040000, contracts.ReasonProbeFault, "the sensor's life is over; replace it", false},
	{0x000040, contracts.ReasonAmbientLight, "the oximeter reports too much light; cover the sensor", false},
	{0x000010, contracts.ReasonPoorSignal, "the oximeter reports interference", false},
	{0x000008, contracts.ReasonSearching, "the oximeter is searching for a pulse", false},
	{0x020000, contracts.ReasonSearching, "the sensor is calibrating", false},
	{0x000004, contracts.ReasonLowPerfusion, "the oximeter reports low perfusion", false},
	{0x000400, contracts.ReasonPoorSignal, "the oximeter reports low signal quality", false},
}

const (
	masimoNoPulse    = 0x000004 | 0x000008            // low perfusion, or searching
	masimoDisturbed  = 0x000010 | 0x000040 | 0x020000 // interference, light, or calibrating
	masimoBatteryLow = 0x40                           // in the ALARM field
)

var (
	masimoClock = regexp.MustCompile(`(\d\d/\d\d/)(?:\d\d)?(\d\d)\s+(\d\d:\d\d:\d\d)`)
	// Numbers are padded to three places, so a shorter one has lost a digit.
	masimoNumber = regexp.MustCompile(`^(\d{3}|-+)%?$`)
)

type masimo struct{ pulse pulseWatch }

func newMasimo([]string) scanner { return &lines{take: new(masimo).take} }

func (m *masimo) take(d *Decoder, line string, cut bool) bool {
	fields := map[string]string{}
	for field := range strings.FieldsSeq(strings.ToUpper(line)) {
		if key, value, ok := strings.Cut(field, "="); ok {
			if _, twice := fields[key]; twice {
				return false // two lines have run together
			}
			fields[key] = value
		}
	}
	status, err := strconv.ParseUint(fields["EXC"], 16, 32)
	if err != nil || !masimoNumber.MatchString(fields["SPO2"]) || !masimoNumber.MatchString(fields["BPM"]) {
		return false
	}
	// The width of ALARM tells the model, and so how wide a whole EXC is.
	if whole := map[int]int{2: 3, 4: 6, 6: 7}; cut && len(fields["EXC"]) < whole[len(fields["ALARM"])] {
		return false
	}
	number := func(key string) float64 {
		value, _ := strconv.ParseFloat(strings.TrimSuffix(fields[key], "%"), 64) // dashes give 0, no value
		return value
	}
	s := Sample{Kind: Numbers, Rate: 1, Vitals: vitals(number("SPO2"), number("BPM"), number("PI"), uint32(status), masimoFlags)}
	m.pulse.review(&s.Vitals, status&masimoNoPulse != 0 && status&masimoDisturbed == 0)
	alarms, _ := strconv.ParseUint(fields["ALARM"], 16, 32)
	s.Vitals.BatteryLow = alarms&masimoBatteryLow != 0
	if stamp := masimoClock.FindStringSubmatch(line); stamp != nil {
		s.Clock, _ = time.Parse("01/02/06 15:04:05", stamp[1]+stamp[2]+" "+stamp[3])
	}
	if serial := Printable(strings.Trim(fields["SN"], "-")); serial != "" {
		d.Device.Serial = serial
	}
	d.emit(s)
	return true
}
