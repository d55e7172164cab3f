package phones

import (
	"fmt"
	"slices"
	"strings"

	"plethora/contracts"
)

// message is one thing to tell a nurse. As JSON it is the body of a webhook.
type message struct {
	// ID is the same in a repeat.
	ID        string              `json:"id"`
	Type      string              `json:"type"`
	Nurse     string              `json:"nurse"`
	Unit      string              `json:"unit"`
	Bed       string              `json:"bed,omitempty"`
	AlarmID   string              `json:"alarm_id,omitempty"`
	Condition contracts.Condition `json:"condition,omitempty"`
	Priority  contracts.Priority  `json:"priority,omitempty"`
	Title     string              `json:"title"`
	Text      string              `json:"text"`
	Link      string              `json:"link,omitempty"`
}

const (
	alarmMessage = "alarm"
	// A shift's message shows the nurse that the phone rings, and shows us that it can be sent.
	shiftMessage = "shift"
)

// offers returns the messages for the alarms that await each nurse's answer, most urgent first.
func offers(unit string, statuses []contracts.Status) map[string][]message {
	all := map[string][]message{}
	for i := range statuses {
		s := &statuses[i]
		if s.Paging == nil {
			continue
		}
		for _, page := range s.Paging.Pages {
			j := slices.IndexFunc(s.Alarms, func(a contracts.Alarm) bool { return a.ID == page.Alarm })
			if j < 0 {
				continue
			}
			for _, nurse := range page.Offered {
				m := aboutAlarm(unit, s.Bed, nurse, &s.Alarms[j])
				m.ID, m.AlarmID = fmt.Sprintf("%s.%d", page.Alarm, page.Round), page.Alarm
				all[nurse] = append(all[nurse], m)
			}
		}
	}
	for _, messages := range all {
		slices.SortStableFunc(messages, func(a, b message) int { return b.Priority.Rank() - a.Priority.Rank() })
	}
	return all
}

func aboutAlarm(unit, bed, nurse string, a *contracts.Alarm) message {
	place := unit
	if bed != "" {
		place += ", bed " + bed
	}
	return message{
		Type: alarmMessage, Nurse: nurse, Unit: unit, Bed: bed, Condition: a.Condition, Priority: a.Priority,
		Title: fmt.Sprintf("%s %s: %s", strings.Repeat("*", a.Priority.Rank()), place, a.Text), Text: "Accept or decline it in My patients.",
	}
}

func aboutLostUnit(unit, nurse string, since contracts.Time) message {
	m := aboutAlarm(unit, "", nurse, &contracts.Alarm{Condition: contracts.UnitLost, Priority: contracts.High, Text: "Alarms not working"})
	m.ID, m.Text = fmt.Sprint("lost.", int64(since)), "Check the patients in person."
	return m
}

func aboutShift(unit string, s *contracts.Shift) message {
	var parts []string
	if len(s.Beds) > 0 {
		parts = append(parts, "Your beds: "+strings.Join(s.Beds, ", ")+".")
	}
	if len(s.SecondTo) > 0 {
		parts = append(parts, "Second nurse: "+strings.Join(s.SecondTo, ", ")+".")
	}
	if s.InCharge {
		parts = append(parts, "You are in charge.")
	}
	text := strings.Join(parts, " ")
	return message{ID: "shift." + text, Type: shiftMessage, Nurse: s.Nurse, Unit: unit, Title: unit + ": alarms come to this phone", Text: text}
}
