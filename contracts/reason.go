package contracts

// Reason says why a value is not good. A reader treats one that it does not
// know like [ReasonPoorSignal].
type Reason string

// The reasons.
const (
	ReasonSearching         Reason = "searching"
	ReasonNoPulse           Reason = "no_pulse" // tissue is in the probe, and it is still, but nothing pulses
	ReasonProbeOff          Reason = "probe_off"
	ReasonProbeDisconnected Reason = "probe_disconnected"
	ReasonProbeFault        Reason = "probe_fault"
	ReasonProbeHot          Reason = "probe_hot"
	ReasonSourceFault       Reason = "source_fault" // the device is absent, silent or not understood
	ReasonSaturated         Reason = "saturated"
	ReasonFrozen            Reason = "frozen"
	ReasonAmbientLight      Reason = "ambient_light"
	ReasonMains             Reason = "mains_interference"
	ReasonLowPerfusion      Reason = "low_perfusion"
	ReasonMotion            Reason = "motion"
	ReasonPoorSignal        Reason = "poor_signal"
	ReasonGap               Reason = "gap"
	ReasonGainStep          Reason = "gain_step"
	ReasonImplausibleRatio  Reason = "implausible_ratio" // red and infrared are probably exchanged
	ReasonWrongRate         Reason = "wrong_sample_rate"
)

// Further reasons, of the breathing rate alone.
const (
	ReasonNotMeasured      Reason = "not_measured" // in a message, no reason at all says this
	ReasonNoWaveform       Reason = "no_waveform"  // a finished oximeter sends numbers alone
	ReasonIrregularRhythm  Reason = "irregular_rhythm"
	ReasonBreathingUnclear Reason = "breathing_unclear" // the evidence is weak or disagrees, or breathing has stopped
	ReasonOutOfRange       Reason = "out_of_range"      // which ends at half the pulse rate
	ReasonSlowWaves        Reason = "slow_waves"        // so slow that it may be the blood vessels' own waves
)

// Voids reports whether samples taken under r say nothing of the patient.
func (r Reason) Voids() bool {
	switch r {
	case ReasonProbeOff, ReasonProbeDisconnected, ReasonProbeFault, ReasonSourceFault, ReasonSaturated, ReasonFrozen:
		return true
	}
	return false
}
