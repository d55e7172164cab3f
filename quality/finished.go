package quality

import "plethora/contracts"

// What a finished oximeter may report. Outside these ranges a number is a code
// for "no value" or a fault, and is refused.
const (
	lowestReportedSpO2   = 20
	lowestReportedPulse  = 18
	highestReportedPulse = 321
	oldest               = 30 // seconds
)

// judgeReported checks a finished oximeter's numbers. It never improves a verdict.
func judgeReported(v contracts.Vitals) contracts.Vitals {
	spo2 := refuse(&v.SpO2, lowestReportedSpO2, 100)
	pulse := refuse(&v.Pulse, lowestReportedPulse, highestReportedPulse)
	if v.Reason.Voids() {
		v.SpO2.Quality = min(v.SpO2.Quality, contracts.Questionable)
		v.Pulse.Quality = min(v.Pulse.Quality, contracts.Questionable)
	}
	good := (v.PulseOnly || v.SpO2.Quality == contracts.Good) && (v.SpO2Only || v.Pulse.Quality == contracts.Good)
	if !good && v.Reason == "" {
		v.Reason = contracts.ReasonPoorSignal
		if (spo2 || pulse) && v.Detail == "" {
			v.Detail = "the oximeter's number is impossible or too old"
		}
	}
	return v
}

// refuse blanks a value that is out of range or stale, and reports whether it did.
func refuse(m *contracts.Measure, lowest, highest float64) bool {
	if m.Quality == contracts.None || m.Value >= lowest && m.Value <= highest && m.Age <= oldest {
		return false
	}
	*m = contracts.Measure{}
	return true
}
