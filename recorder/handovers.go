package recorder

import (
	"cmp"
	"context"
	"math"
	"slices"

	"plethora/contracts"
)

// When a ward takes a patient over, the ambulance's stay becomes a part of the ward's, but
// only up to that moment, and it has no more say in the patient's name. An ambulance out of
// coverage does not know of it, and may go on recording the next patient under the same id.

// handedOver is when the row s of "stays" was taken over, or NULL. It holds for all of the
// ambulance's rows of that stay, but not for a later journey on which the ward sent the patient.
const handedOver = `(SELECT min(h.at) FROM stays aboard JOIN handovers h ON h.stay = aboard.id
	WHERE aboard.follows = nullif(s.follows, '') AND aboard.unit = s.unit
	AND h.at > (SELECT coalesce(max(at), 0) FROM handovers WHERE to_stay = s.name))`

// handedOver returns when a row was taken over, or 0.
func (w *writer) handedOver(ctx context.Context, row int64) (at contracts.Time) {
	if w.err == nil {
		w.err = w.tx.QueryRowContext(ctx, `SELECT coalesce(`+handedOver+`, 0) FROM stays s WHERE id = ?`, row).Scan(&at)
	}
	return at
}

// takeOver joins an ambulance's stay to a ward's. A second take-over of it counts for
// nothing, since it would make two wards' patients one.
func (w *writer) takeOver(ctx context.Context, from place, toStay string, at contracts.Time) {
	aboard := w.stayID(ctx, from, at)
	if w.handedOver(ctx, aboard) != 0 {
		return
	}
	w.exec(ctx, `UPDATE stays SET identified = -1 WHERE `+sameStay, aboard) // so that the ward's name prevails
	w.link(ctx, aboard, toStay)
	w.exec(ctx, `INSERT INTO handovers VALUES (?, ?, ?)`, aboard, toStay, at)
}

// withoutLater drops what an ambulance logged after a stay was taken over, and ends the
// alarms that it had then.
func (s *Stay) withoutLater(events []contracts.Event) []contracts.Event {
	if s.HandedOver == 0 {
		return events
	}
	var kept []contracts.Event
	for _, e := range events {
		if e.At < s.HandedOver {
			kept = append(kept, e)
		}
	}
	for i, last := range slices.Backward(kept) {
		same := func(e contracts.Event) bool { return e.Alarm != nil && e.Alarm.ID == last.Alarm.ID }
		if last.Alarm != nil && last.Type != contracts.AlarmEnded && last.Type != contracts.AlarmReset && !slices.ContainsFunc(kept[i+1:], same) {
			last.ID, last.Type, last.At, last.By, last.Why = last.ID+"-end", contracts.AlarmEnded, s.HandedOver, "", "the hospital took the patient over"
			kept = append(kept, last)
		}
	}
	return kept
}

// untilHandover cuts a chunk off where its stay was taken over, and says whether any of it is left.
func (s *Stay) untilHandover(e *entry) bool {
	if s.HandedOver != 0 {
		e.next = min(e.next, e.first+int64(math.Ceil(s.HandedOver.Sub(e.start).Seconds()*e.rate)))
	}
	return e.first < e.next
}

// onTwoBeds says whether a time reaches into one in which the patient had both an
// ambulance's bed and a ward's, as when the ward's probe was on before the take-over.
func (s selection) onTwoBeds(from, to contracts.Time) bool {
	for _, aboard := range s.stays {
		for i := 0; aboard.HandedOver != 0 && i < len(s.stays); i++ {
			if ward := &s.stays[i]; ward.Unit != aboard.Unit && max(from, aboard.Since, ward.Since) <= min(to, aboard.Until, ward.Until) {
				return true
			}
		}
	}
	return false
}

// awaitsPatient says whether an event is a ward's, from the time of a journey that it then took over.
func (s selection) awaitsPatient(e *contracts.Event) bool {
	return slices.ContainsFunc(s.stays, func(aboard Stay) bool {
		isWards := func(ward Stay) bool { return ward.ID == e.Stay && ward.Unit != aboard.Unit }
		return aboard.Since <= e.At && e.At <= aboard.HandedOver && slices.ContainsFunc(s.stays, isWards)
	})
}

// twoProbes gathers the seconds of such a time, so that each is counted once.
type twoProbes []timedVitals

type timedVitals struct {
	at contracts.Time
	contracts.Vitals
	aboard bool
}

// flush gives each second's better values, or the ward's if they are as good.
func (p *twoProbes) flush(each func(contracts.Time, *contracts.Vitals)) {
	second := func(v timedVitals) int64 { return v.at.Time().Unix() }
	rank := func(v timedVitals) int { return 2*(int(v.SpO2.Quality)+int(v.Pulse.Quality)) - int(count(v.aboard)) }
	slices.SortStableFunc(*p, func(a, b timedVitals) int { return cmp.Or(cmp.Compare(second(a), second(b)), rank(b)-rank(a)) })
	var last *timedVitals
	for i := range *p {
		if v := &(*p)[i]; last == nil || second(*last) != second(*v) || last.aboard == v.aboard {
			each(v.at, &v.Vitals)
			last = v
		}
	}
	*p = nil
}
