package alarms

import (
	"strings"

	"plethora/contracts"
)

// conditionInfo is how a condition is worded, and the priority at which it starts.
type conditionInfo struct {
	text     string
	priority contracts.Priority
}

// conditions lists all but those of the quantities' low and high limits.
var conditions = map[contracts.Condition]conditionInfo{
	contracts.SpO2VeryLow: {"SpO2 very low", contracts.High},
	contracts.PulseLost:   {"Pulse lost", contracts.Medium},
	contracts.SpO2Dips:    {"Frequent SpO2 dips", contracts.Low},
	contracts.SpO2Falling: {"SpO2 below baseline", contracts.Low},

	contracts.ProbeOff:          {"Probe off patient", contracts.Low},
	contracts.ProbeDisconnected: {"Probe disconnected", contracts.Low},
	contracts.ProbeFault:        {"Probe faulty", contracts.Medium},
	contracts.ProbeHot:          {"Probe too hot", contracts.Medium},
	contracts.PoorSignal:        {"Poor signal", contracts.Low},
	contracts.DataNotCurrent:    {"Data not current", contracts.Low},
	contracts.SourceSilent:      {"No data from bed", contracts.Low},
	contracts.SiteTimeExceeded:  {"Move the probe", contracts.Low},
	contracts.StandbyOverdue:    {"Standby time is over", contracts.Medium},
	contracts.AlarmTest:         {"Alarm test", contracts.Low},

	contracts.PatientsUnconfirmed: {"Confirm patient and limits", contracts.Medium},

	contracts.StageSilent:       {"Monitoring interrupted", contracts.Medium},
	contracts.LatencyExceeded:   {"Readings delayed", contracts.Low},
	contracts.RecordingFailing:  {"Recording failing", contracts.Low},
	contracts.StorageLow:        {"Storage low", contracts.Low},
	contracts.AlarmLinkFailing:  {"Alarm link failing", contracts.Medium},
	contracts.ReportLinkFailing: {"Health record link failing", contracts.Low},
	contracts.SupplyFailure:     {"Power supply failure", contracts.Medium},
	contracts.OnBattery:         {"On battery", contracts.Low},
	contracts.BatteryLow:        {"Battery low", contracts.Medium},
	contracts.PowerInterrupted:  {"Monitoring was off", contracts.Medium},
	contracts.NoStation:         {"No station watching", contracts.Medium},
	contracts.NobodyTold:        {"Alarm reaches no nurse", contracts.Low},
	contracts.SoundFailing:      {"Loudspeaker failing", contracts.Medium},
}

// infoOf also serves a condition that only a newer service knows.
func infoOf(c contracts.Condition) conditionInfo {
	if n, ok := conditions[c]; ok {
		return n
	}
	for _, q := range contracts.Quantities {
		switch c {
		case q.Low:
			return conditionInfo{q.Short + " low", contracts.Medium}
		case q.High:
			return conditionInfo{q.Short + " high", contracts.Medium}
		}
	}
	return conditionInfo{words(c), contracts.Medium}
}

func words[Name ~string](name Name) string { return strings.ReplaceAll(string(name), "_", " ") }

func higher(a, b contracts.Priority) contracts.Priority {
	if b.Rank() > a.Rank() {
		return b
	}
	return a
}
