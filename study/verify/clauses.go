package verify

import "plethora/internal/report"

// clause is one requirement, in Plethora's words, and how it is checked.
type clause[T any] struct {
	number, name, rule string
	check              func(T) finding
}

// benchClauses run in this order: the last two also look back over all trials.
var benchClauses = []clause[*bench]{
	{"FF.4", "Calibration curve", "From 70 to 100 %, each profile reads within 1 point of the simulated SpO2, and is good 90 % of the time.", (*bench).curve},
	{"201.12.1.104", "Pulse range", "From 25 to 250/min, with a weak or strong dicrotic wave, the rms error is within the stated 2/min, and the rate is good 90 % of the time.", (*bench).pulseRange},
	{"Plethora", "Breathing rate", "From 9 to 40/min the rms error is at most 1/min, and the rate is good 90 % of the time. There is none in motion, in fibrillation, above half the pulse rate or for a newborn, and no normal one 20 s after breathing stops. The ward preset's limits sound, and a missing rate sounds nothing.", (*bench).breathing},
	{"201.12.1.103", "Low perfusion", "At SpO2 of 75, 90 and 97 %, with breathing twice the pulse and noise of 0.002 % rms, values are good half the time or more, and err by at most 4 points and 5/min rms.", (*bench).lowPerfusion},
	{"201.12.1.102", "Motion", "In 60 s of motion of venous blood, with and without a fall of 18 points, values are good for three quarters of the time, and err by at most 4 points and 5/min rms. They are right within 30 s of its end.", (*bench).motion},
	{"202", "Interference", "No wrong value is shown as good. Values are right, or a technical alarm follows within 30 s. Settings stay, and recovery takes at most 30 s. The interference is added to the light; this is no immunity test. Steady light is the front end's to subtract, and is not tried.", (*bench).interference},
	{"201.12.4.101", "Data update period", "At most 30 s after the last new value, and sooner for a newborn, the bed is not current and alarming. No value passes for new 10 s after the signal is lost.", (*bench).notCurrent},
	{"201.13.101", "Probe faults", "An open or shorted wire, and a probe that is off, unplugged or hot, give a technical alarm within 30 s, and no wrong value as good after 5 s.", (*bench).probeFaults},
	{"201.15.101", "Continuous operation", "Monitoring resumes by itself after the probe is moved, and for a new patient, who inherits no limit or pause.", (*bench).continuous},
	{"208.6.1.2.101", "Limit alarms", "Each limit alarm sounds, with at least medium priority, and none before its limit is crossed.", (*bench).limitAlarms},
	{"208.6.5.4.101", "Factory limits", "Each factory preset's low limit is at least 85 %. An operator may go lower, but not past the high limit.", (*bench).factoryLimits},
	{"208.6.8.5.101", "Audio pause", "A pause lasts at most 2 min. The alarm stays visible, and a worse condition sounds anyway.", (*bench).pause},
	{"201.7.9.2.8.101", "Alarm test", "The operator can have each priority signalled.", (*bench).alarmTest},
	{"201.7.9.2.9.101", "Time at one site", "A profile's longest time at one site brings an alarm, which moving the probe ends.", (*bench).siteTime},
	{"201.11.8.101.1", "Power supply", "A reported supply failure has at least medium priority, and a switch to the battery only low.", (*bench).supply},
	{"201.11.8.101.2", "Short power cut", "After a cut under 30 s, the settings, the mode and the patient are unchanged, and a pause is no longer.", (*bench).shortCut},
	{"201.11.8.101.3", "Long power cut", "After a longer cut they are also unchanged, and an alarm says that monitoring was off.", (*bench).longCut},
	{"GG", "Response time", "At every averaging time, the condition delay and a dip's lag are at most 5 s longer than it, the signal delay is within the preset's alarm delay, and a third of a dip shows, more with less averaging. The ramp falls from 98 % at a point a second; the dip falls 15 points in 10 s and rises alike. Times are whole seconds, without delivery.", (*bench).responseTime},
	{"GG", "Delays of pulse alarms", "In each preset, the condition delay is at most 5 s longer than the averaging time, and the signal delay is within the preset's alarm delay. The pulse moves by 2/min a second, to 10/min beyond the limit.", (*bench).pulseDelays},
	{"201.14", "Arrest in motion", "From 10 s after the heart stops no value is good, however the probe is shaken, and a high-priority alarm sounds within a minute more.", (*bench).arrest},
	{"201.14", "Sudden rhythms", "From 15 s after a sudden change of rate or rhythm no wrong value is good. A pulse beyond a limit, even beyond the measuring range, sounds within 30 s, and early beats sound nothing.", (*bench).rhythms},
	{"201.12.4.102", "Signal inadequacy", "A signal without a pulse never gives a good value. In all trials, no held value is good, and a value that is not good has a reason.", (*bench).inadequacy},
	{"201.4.101", "Right, or an alarm", "In no trial do more than 30 s pass with neither right values nor an alarm.", (*bench).ruleAboveAll},
}

var liveClauses = []clause[*live]{
	{"201.103", "Values in the data stream", "SpO2 and pulse rate reach the station's API within 1 point and 5/min, marked as current and as simulated.", (*live).values},
	{"201.12.4.102", "Indicator in the data stream", "Interference brings the inadequacy indicator, and the values recover unaided within 30 s.", (*live).indicator},
	{"201.12.4.101", "Not current in the data stream", "Within 30 s of its last value, a silent bed is blank, not current and alarming. Its alarm then becomes data_not_current, with a quarter second allowed for the alarm service's tick and a second for delivery.", (*live).notCurrent},
	{"GG", "Delivery of alarms", "Limit and probe alarms reach a client of the station within 1 s of being raised.", (*live).delivery},
	{"HH", "Settings in the data stream", "An admission, new limits, averaging and a pause are taken through the API and shown at once.", (*live).operation},
	{"201.11.8.101.2", "Restart", "After a stop and a start, the settings, the mode, the patient, the pause and the recorded events are as before, and values return unaided.", (*live).restarted},
	{"201.14", "Lost state", "After the saved state is lost, the bed keeps its limits, names nobody, shows whom it last held, and alarms until a person answers.", (*live).lostState},
}

// outside lists what no program can test, and what is left to do about it.
var outside = []report.Check{
	{Clause: "201.12.1.101", Name: "Accuracy on people", Rule: "Arms is at most 4.0 from 70 to 100 %, for each probe.",
		Measured: "Not assessed. It takes a desaturation study on people; see plethora accuracy and plethora calibrate."},
	{Clause: "201.11", Name: "Skin temperature", Rule: "Skin under the probe stays at or below 41 °C.",
		Measured: "Not measured. Plethora only raises an alarm when a source reports a hot probe."},
	{Clause: "201.102", Name: "Sound and light", Rule: "The pulse tone's pitch falls with SpO2, and alarm signals can be heard and seen.",
		Measured: "Not measured. They come from the browser, its loudspeaker and its screen: run the alarm test on the appliance."},
	{Clause: "201.7.4.3", Name: "Labels", Rule: "The values are labelled SpO2 in % and pulse rate in 1/min.",
		Measured: "Not measured. Inspect the appliance's screen."},
	{Clause: "206", Name: "Usability", Rule: "Operators can do their main tasks safely.",
		Measured: "Not assessed. It takes an evaluation with the intended users."},
	{Clause: "201, 202", Name: "The appliance", Rule: "Electrical and optical safety, ingress, shock, radiated immunity, biocompatibility, marking and packaging.",
		Measured: "Not assessed. They belong to whoever builds the appliance."},
}
