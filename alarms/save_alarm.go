package alarms

import (
	"encoding/json"

	"plethora/contracts"
)

// savedAlarm is an alarm in a saved state or a handover.
//
// The first release may read either, and never ends a bed's alarm whose condition it
// does not know. So such an alarm is written as latched, which Reset ends there, and
// a notice also as acknowledged, which keeps it silent. Lasts undoes both.
type savedAlarm struct {
	alarmFields
	Lasts bool `json:"lasts,omitempty"`
}

// alarmFields is an alarm without its methods.
type alarmFields alarm

// firstReleaseEnds says whether that release ends an alarm by itself. It does so for all of a unit's.
func firstReleaseEnds(c contracts.Condition) bool {
	q := c.Quantity()
	return !c.Notice() && c != contracts.StandbyOverdue && (q == nil || q.Essential)
}

func (a *alarm) MarshalJSON() ([]byte, error) {
	s := savedAlarm{alarmFields: alarmFields(*a)}
	if !a.Latched && !firstReleaseEnds(a.Condition) {
		s.Lasts, s.Latched, s.Acknowledged = true, true, a.Acknowledged || a.Condition.Notice()
	}
	return json.Marshal(s)
}

func (a *alarm) UnmarshalJSON(data []byte) error {
	var s savedAlarm
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if s.Lasts {
		s.Latched, s.Acknowledged = false, s.Acknowledged && !s.Condition.Notice()
	}
	*a = alarm(s.alarmFields)
	return nil
}
