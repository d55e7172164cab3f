package wire

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
)

// Each code sets the status bit of its place here. The rest, such as the
// monitor's own limit alarms, say nothing of the numbers' quality.
var (
	nellcorCodes = []string{"SD", "SO", "LP", "LM", "PS", "MO"}
	nellcorFlags = []flag{
		{1 << 0, contracts.ReasonProbeDisconnected, "the oximeter's sensor is disconnected", true},
		{1 << 1, contracts.ReasonProbeOff, "the sensor is off the patient", true},
		{1 << 2, contracts.ReasonNoPulse, "the oximeter has lost the pulse", true},
		{1 << 3, contracts.ReasonNoPulse, "the oximeter has lost the pulse during interference", true},
		{1 << 4, contracts.ReasonSearching, "the oximeter is searching for a pulse", false},
		{1 << 5, contracts.ReasonMotion, "the oximeter reports motion or interference", false},
	}

	// A star marks a value outside the monitor's own limits. The third number
	// is a relative amplitude, not a perfusion index.
	nellcorData = regexp.MustCompile(`(\d\d?-[A-Z]{3}-)(?:\d\d)?(\d\d)\s+(\d\d?:\d\d:\d\d)` +
		`\s+(\d{1,3}|-+)\*?\s+(\d{1,3}|-+)\*?\s+(?:\d{1,3}|-+)((?:\s+[A-Z]{2})*)$`)
	nellcorHeading = regexp.MustCompile(`^((?:N|NPB)-?\d+X?)\s+VERSION\s+([\d.]+)`)
)

type nellcor struct {
	// printing means that the lines are a printout of the trend: old values in
	// the shape of live ones.
	printing bool
}

func newNellcor([]string) scanner { return &lines{take: new(nellcor).take} }

// takeWords handles a line without numbers, and says whether it is the protocol's.
func (n *nellcor) takeWords(d *Decoder, line string) bool {
	heading := nellcorHeading.FindStringSubmatch(line)
	if heading != nil {
		d.Device.Model, d.Device.Firmware = heading[1], heading[2]
	}
	switch {
	case strings.Contains(line, "TREND"):
		n.printing = true
	case heading != nil, strings.Contains(line, "OUTPUT COMPLETE"):
		n.printing = false
	default: // the heading's other lines
		return strings.Contains(line, "SAT-S") || strings.HasPrefix(line, "TIME ") && strings.Contains(line, "%SPO2")
	}
	return true
}

func (n *nellcor) take(d *Decoder, line string, _ bool) bool {
	line = strings.ToUpper(line)
	m := nellcorData.FindStringSubmatch(line)
	if m == nil {
		return n.takeWords(d, line)
	}
	codes := strings.Fields(m[6])
	var status uint32
	for bit, code := range nellcorCodes {
		if slices.Contains(codes, code) {
			status |= 1 << bit
		}
	}
	spo2, _ := strconv.ParseFloat(m[4], 64) // dashes give 0, no value
	pulse, _ := strconv.ParseFloat(m[5], 64)
	s := Sample{Kind: Numbers, Rate: 0.5, Vitals: vitals(spo2, pulse, 0, status, nellcorFlags)}
	s.Vitals.BatteryLow = slices.Contains(codes, "LB")
	s.Clock, _ = time.Parse("2-Jan-06 15:04:05", m[1]+m[2]+" "+m[3])
	if n.printing {
		s.NotLive = "the oximeter is printing its trend, and sends no live numbers; read its own display until it has finished"
	}
	d.emit(s)
	return true
}
