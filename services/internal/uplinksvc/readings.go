package uplinksvc

import (
	"slices"

	"plethora/contracts"
)

// hasNumbers says whether a reading holds more than a stretch of the pleth.
func hasNumbers(r contracts.Reading) bool { return len(r.Vitals) > 0 || r.Device != nil }

func wholeReadings(m contracts.Message[contracts.Reading]) []byte {
	data, _ := contracts.Encode(m) // one too large to send leaves a gap
	return data
}

func noReadings(contracts.Message[contracts.Reading]) []byte { return nil }

// numbersAlone encodes readings without their pleth, or gives nil if nothing is left.
func numbersAlone(m contracts.Message[contracts.Reading]) []byte {
	m.Items = slices.DeleteFunc(slices.Clone(m.Items), func(r contracts.Reading) bool { return !hasNumbers(r) })
	if len(m.Items) == 0 {
		return nil
	}
	for i := range m.Items {
		m.Items[i].Pleth = contracts.Pleth{}
	}
	return wholeReadings(m)
}

// joinReadings appends a message to a list. If the last holds only the pleth that
// leads up to it, the two become one, which is much smaller. Values never join a
// later message, as they would then look newer than they are.
func joinReadings(all []contracts.Message[contracts.Reading], next contracts.Message[contracts.Reading]) []contracts.Message[contracts.Reading] {
	if len(all) == 0 || !slices.EqualFunc(all[len(all)-1].Items, next.Items, leadsUpTo) {
		return append(all, next)
	}
	for i, before := range all[len(all)-1].Items {
		r := &next.Items[i]
		r.Index, r.Count = before.Index, before.Count+r.Count
		r.Wave, r.Beats = slices.Concat(before.Wave, r.Wave), slices.Concat(before.Beats, r.Beats)
	}
	all[len(all)-1] = next
	return all
}

func leadsUpTo(before, next contracts.Reading) bool {
	expected := before.Stamp
	expected.Index, expected.Count, expected.Captured, expected.Device = before.Index+before.Count, next.Count, next.Captured, next.Device
	return !hasNumbers(before) && next.Stamp == expected && float64(before.Count+next.Count) <= 2*next.Rate &&
		before.WaveRate == next.WaveRate && before.Normalised == next.Normalised
}
