package station

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"plethora/contracts"
)

// shiftLength is the time that a handover or an alarm history covers by default.
const shiftLength = 12 * time.Hour

func (s *Station) alarmHistory(c *call) error {
	values := c.URL.Query()
	q := contracts.Query{
		Topic: contracts.TopicAlarms, Bed: values.Get("bed"), Cause: values.Get("cause"),
		Priority: contracts.Priority(values.Get("priority")), Condition: contracts.Condition(values.Get("condition")),
	}
	switch {
	case q.Bed != "" && contracts.CheckName(q.Bed) != nil:
		return invalid("bed is the name of a bed")
	case q.Priority != "" && q.Priority.Rank() == 0:
		return invalid("priority is high, medium or low")
	case !slices.Contains([]string{"", "patient", "equipment", "unit"}, q.Cause):
		return invalid("cause is patient, equipment or unit")
	case len(q.Condition) > 64:
		return invalid("condition is a name such as spo2_low")
	}
	if err := readShift(c, &q); err != nil {
		return err
	}
	return s.relay(c, q, http.Header{"Content-Type": {"application/json"}})
}

// readShift reads a period that ends now at the latest, and by default lasts a shift.
func readShift(c *call, q *contracts.Query) error {
	if err := readPeriod(c.URL.Query(), q); err != nil {
		return err
	}
	now := contracts.TimeOf(time.Now())
	q.To = min(cmp.Or(q.To, now), now)
	q.From = cmp.Or(q.From, q.To.Add(-shiftLength))
	if q.From >= q.To {
		return invalid("from must come before to, and before now")
	}
	return nil
}
