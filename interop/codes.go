package interop

import (
	"cmp"
	"strconv"
	"strings"

	"plethora/contracts"
)

// term is an entry of the ISO/IEEE 11073-10101 nomenclature, MDC, or without a
// number one of Plethora's own.
type term struct {
	number int
	name   string
}

// own names something for which no MDC term was found.
func own(name string) term { return term{name: name} }

func (t term) code() string {
	if t.number == 0 {
		return t.name
	}
	return strconv.Itoa(t.number)
}

func (t term) hl7() string {
	if t.number == 0 {
		return escape(t.name) + "^" + escape(strings.ReplaceAll(t.name, "-", " ")) + "^99PLE"
	}
	return t.code() + "^" + t.name + "^MDC"
}

var (
	mdcSystem  = term{69641, "MDC_DEV_ANALY_SAT_O2_MDS"}
	mdcModule  = term{69642, "MDC_DEV_ANALY_SAT_O2_VMD"}
	mdcChannel = term{69643, "MDC_DEV_ANALY_SAT_O2_CHAN"}
	mdcPercent = term{262688, "MDC_DIM_PERCENT"}

	mdcModel         = term{531969, "MDC_ID_MODEL_NUMBER"}
	mdcManufacturer  = term{531970, "MDC_ID_MODEL_MANUFACTURER"}
	mdcSerial        = term{531972, "MDC_ID_PROD_SPEC_SERIAL"}
	mdcHardware      = term{531974, "MDC_ID_PROD_SPEC_HW"}
	mdcSoftware      = term{531975, "MDC_ID_PROD_SPEC_SW"}
	mdcFirmware      = term{531976, "MDC_ID_PROD_SPEC_FW"}
	mdcSignalQuality = term{160324, "MDC_SPO2_SIGNAL_QUALITY_INDEX"}

	mdcSource       = term{68480, "MDC_ATTR_ALERT_SOURCE"}
	mdcPhase        = term{68481, "MDC_ATTR_EVENT_PHASE"}
	mdcState        = term{68482, "MDC_ATTR_ALARM_STATE"}
	mdcInactivation = term{68483, "MDC_ATTR_ALARM_INACTIVATION_STATE"}
	mdcPriority     = term{68484, "MDC_ATTR_ALARM_PRIORITY"}
	mdcType         = term{68485, "MDC_ATTR_ALERT_TYPE"}

	mdcHeartbeat  = term{196614, "MDC_EVT_ACTIVE"}
	mdcAlarm      = term{196616, "MDC_EVT_ALARM"}
	mdcHigh       = term{196648, "MDC_EVT_HI"}
	mdcLow        = term{196670, "MDC_EVT_LO"}
	mdcInoperable = term{196660, "MDC_EVT_INOP"}
	mdcCommLost   = term{196748, "MDC_EVT_COMM_LOST"}
	mdcEquipment  = term{196850, "MDC_EVT_EQUIP_MALF"}
	mdcSensor     = term{196920, "MDC_EVT_SENSOR_PROB"}
	mdcPowerLine  = term{196844, "MDC_EVT_ELEC_PWR_LINE_PROB"}
)

// metric is something that is measured. Its number is stored in the outbox, and
// gives its place in HL7. The quantities after the pulse rate follow the perfusion index.
type metric int

const (
	spo2 metric = iota
	pulse
	perfusion
)

// metricOf returns the metric of the quantity at a place in [contracts.Quantities].
func metricOf(place int) metric {
	if metric(place) < perfusion {
		return metric(place)
	}
	return metric(place + 1)
}

type metricCodes struct {
	label      string
	term, unit term
	ucum       string
	loinc      []string
	profile    string // of FHIR's vital signs
}

var metrics = func() (all [len(contracts.Quantities) + 1]metricCodes) {
	all[perfusion] = metricCodes{"Perfusion index", term{150488, "MDC_BLD_PERF_INDEX"}, mdcPercent, "%", nil, ""}
	for i, q := range contracts.Quantities {
		c := q.Codes
		all[metricOf(i)] = metricCodes{q.Label, term{c.MDC, c.MDCName}, term{c.UnitMDC, c.UnitMDCName}, q.Unit, c.LOINC, c.FHIRProfile}
	}
	return all
}()

// patientEvent codes a condition of the patient: the event, what it is about,
// and the flag of its range.
type patientEvent struct {
	event  term
	metric metric
	flag   string
}

var patientEvents = func() map[contracts.Condition]patientEvent {
	all := map[contracts.Condition]patientEvent{
		contracts.SpO2VeryLow: {term{199854, "MDC_EVT_DESAT"}, spo2, "LL"},
		contracts.PulseLost:   {mdcAlarm, pulse, "A"},
		contracts.SpO2Dips:    {mdcAlarm, spo2, "A"},
		contracts.SpO2Falling: {mdcAlarm, spo2, "A"},
	}
	for i, q := range contracts.Quantities {
		all[q.Low], all[q.High] = patientEvent{mdcLow, metricOf(i), "L"}, patientEvent{mdcHigh, metricOf(i), "H"}
	}
	return all
}()

// technicalEvents gives the nearest code for the equipment's conditions. Any
// other is a plain MDC_EVT_ALARM; the exact condition always goes with it.
var technicalEvents = map[contracts.Condition]term{
	contracts.ProbeOff:          mdcSensor,
	contracts.ProbeDisconnected: {196916, "MDC_EVT_SENSOR_DISCONN"},
	contracts.ProbeFault:        {196918, "MDC_EVT_SENSOR_MALF"},
	contracts.ProbeHot:          mdcSensor,
	contracts.PoorSignal:        {196682, "MDC_EVT_NOISY"},
	contracts.DataNotCurrent:    mdcInoperable,
	contracts.SourceSilent:      mdcCommLost,
	contracts.SiteTimeExceeded:  {198018, "MDC_EVT_SENSOR_CHK"},
	contracts.StandbyOverdue:    mdcInoperable,
	contracts.StageSilent:       mdcEquipment,
	contracts.LatencyExceeded:   mdcEquipment,
	contracts.RecordingFailing:  mdcEquipment,
	contracts.AlarmLinkFailing:  mdcCommLost,
	contracts.ReportLinkFailing: mdcCommLost,
	contracts.NoStation:         mdcCommLost,
	contracts.UnitLost:          mdcCommLost,
	contracts.SupplyFailure:     {197066, "MDC_EVT_POWER_SUPPLY_PROB"},
	contracts.OnBattery:         mdcPowerLine,
	contracts.PowerInterrupted:  mdcPowerLine,
	contracts.BatteryLow:        {196802, "MDC_EVT_BATT_LO"},
}

// eventOf returns the code of any condition, and IHE's word for its type.
func eventOf(c contracts.Condition) (event term, kind string) {
	if coded, ok := patientEvents[c]; ok {
		return coded.event, "SP"
	}
	return cmp.Or(technicalEvents[c], mdcAlarm), "ST"
}

// priorityCode gives a notice no priority, so that a receiver calls nobody for it.
func priorityCode(c contracts.Condition, p contracts.Priority) string {
	if c.Notice() {
		return "PN"
	}
	return [...]string{"PN", "PL", "PM", "PH"}[p.Rank()]
}
