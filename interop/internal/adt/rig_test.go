package adt

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
)

// hospital is a listener without a socket. Our beds are 1 and 2 of North, in room 12
// of the ward 4W, and 1 of South, alone in room 7 of 5S.
type hospital struct {
	*testing.T
	*Listener
	path     string
	sent     int
	warnings chan string
}

func testBeds() *Beds {
	beds := NewBeds("MAIN^2.999.1^ISO")
	_ = beds.Add(Location{Ward: "4W", Room: "12", Bed: "A"}, contracts.Place{Unit: "North", Bed: "1"})
	_ = beds.Add(Location{Ward: "4W", Room: "12", Bed: "B"}, contracts.Place{Unit: "North", Bed: "2"})
	_ = beds.Add(Location{Ward: "5S", Room: "7", Bed: "1"}, contracts.Place{Unit: "South", Bed: "1"})
	return beds
}

func newHospital(t *testing.T) *hospital {
	t.Parallel()
	h := &hospital{T: t, path: filepath.Join(t.TempDir(), "census.db"), warnings: make(chan string, 1000)}
	h.Listener = &Listener{
		Senders: []Sender{{Application: "PAS"}}, Count: func(Outcome) {},
		Warn: func(message string, args ...any) { h.warnings <- fmt.Sprint(message, args) },
	}
	h.restart()
	t.Cleanup(func() { h.Registry.Close() })
	return h
}

func (h *hospital) restart() {
	if h.Registry != nil {
		h.Registry.Close()
	}
	var err error
	if h.Registry, err = Open(h.path, testBeds()); err != nil {
		h.Fatal(err)
	}
}

// message returns one with a new id. The event may be followed by MSH-13 and later fields.
func (h *hospital) message(event string, segments ...string) string {
	h.sent++
	event, more, _ := strings.Cut(event, "|")
	return fmt.Sprintf("MSH|^~\\&|PAS|HOSP|Plethora||20260301080000||ADT^%s^ADT_A01|m%d|P|2.5|%s\rEVN|%[1]s\r%[4]s\r", event, h.sent, more, strings.Join(segments, "\r"))
}

func pid(number, more string) string { return "PID|1||" + number + "^^^MRN^MR||" + more }

func pv1(place, visit string) string { return "PV1|1|I|" + place + strings.Repeat("|", 16) + visit }

// answer returns MSA-1, with ERR-3 if there is one.
func (h *hospital) answer(text string) string {
	m, _, r := h.receive([]byte(text), true, nil)
	return codeOf(m.acknowledgement(r, "id", time.Now()))
}

func codeOf(acknowledgement []byte) string {
	ack, r := parse(acknowledgement)
	switch {
	case r != nil:
		return "none"
	case len(ack.segments) > 1:
		return ack.segments[0].field(1) + " " + ack.value(ack.segments[1].field(3), 1)
	}
	return ack.segments[0].field(1)
}

func (h *hospital) send(event string, segments ...string) {
	h.Helper()
	if code := h.answer(h.message(event, segments...)); code != "AA" {
		h.Fatalf("%s was answered %s", event, code)
	}
}

// booking is what a unit that shows a number is told of it.
func (h *hospital) booking(number string) contracts.Booking {
	for _, b := range h.Registry.Bookings(Shown{{Unit: "Other", Bed: "1"}: number})["Other"] {
		return b
	}
	return contracts.Booking{}
}

func (h *hospital) where(number string) string {
	switch b := h.booking(number); {
	case b.ID == "":
		return "unknown"
	case b.Discharged:
		return "discharged"
	default:
		return cmp.Or(b.At.Unit+b.At.Bed, b.Elsewhere, "nowhere")
	}
}
