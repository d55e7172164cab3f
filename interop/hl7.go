package interop

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"plethora/contracts"
)

// fields are a segment's, by their numbers in the standard, already escaped.
type fields map[int]string

// hl7Writer builds one HL7 v2.6 message.
type hl7Writer struct {
	*message
	from *Config
	to   *Receiver
	text []byte
	rows int
}

// encodeHL7 writes a report as IHE PCD-01, and a notice or heartbeat as PCD-04.
func encodeHL7(m *message, from *Config, to *Receiver) []byte {
	w := hl7Writer{message: m, from: from, to: to}
	switch {
	case m.Notice != nil:
		w.alarm()
	case m.Heartbeat:
		w.heartbeat()
	default:
		w.report()
	}
	if m.Monitor != nil {
		w.monitor()
	}
	if to.ASCII {
		return beyondASCII.ReplaceAllFunc(w.text, func(raw []byte) []byte { return fmt.Appendf(nil, `\X%X\`, raw) })
	}
	return w.text
}

var beyondASCII = regexp.MustCompile(`[^\x00-\x7F]+`)

func (w *hl7Writer) report() {
	w.header("ORU^R01^ORU_R01", "IHE_PCD_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.1.1^ISO")
	order := w.entity(w.ID, "^")
	w.segment("OBR", fields{1: "1", 2: order, 3: order, 4: "182777000^monitoring of patient^SCT", 7: hl7Time(w.At)})
	w.device()
	for _, v := range w.Values {
		w.number(place(v.Metric), v, v.side(w.Limits))
		w.notes(v.notes()...)
	}
}

// alarmHeader begins a PCD-04 message.
func (w *hl7Writer) alarmHeader(thread string) {
	w.header("ORU^R40^ORU_R40", "IHE_PCD_ACM_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.4.1^ISO")
	request := fields{1: "1", 2: w.entity("Plethora", "^"), 3: w.entity(w.ID, "^"), 4: mdcAlarm.hl7(), 7: w.made()}
	if w.ID != thread {
		request[29] = "^" + w.entity(thread, "&")
	}
	w.segment("OBR", request)
}

// heartbeat has its event in the first row, where public examples look for it.
func (w *hl7Writer) heartbeat() {
	w.alarmHeader(w.ID)
	w.row(fields{2: "ST", 3: mdcHeartbeat.hl7(), 4: "1.0.0.0.1", 5: "Heartbeat", 11: "R", 14: hl7Time(w.At)})
	w.row(fields{2: "CWE", 3: mdcSource.hl7(), 4: "1.0.0.0.2", 5: mdcSystem.hl7(), 11: "R"})
	w.attributes("1.0.0.0", string(started), "inactive", "enabled", "PN", "SA")
}

func (w *hl7Writer) alarm() {
	n := w.Notice
	w.alarmHeader(n.Thread)
	w.device()

	event, kind := eventOf(n.Condition)
	priority, text := priorityCode(n.Condition, n.Priority), escape(n.text())
	notes := []string{strings.TrimSuffix(string(n.Condition)+": "+n.Why, ": "), n.Cause}
	at := place(spo2)
	if coded, ok := patientEvents[n.Condition]; ok {
		at = place(coded.metric)
		w.row(fields{2: "ST", 3: event.hl7(), 4: at + ".1", 5: text, 8: w.flags(coded.flag, priority, kind), 11: "R", 14: hl7Time(w.At)})
		w.notes(notes...)
		// The value is the one that fired the alarm, so it keeps that time.
		fired := value{Metric: coded.metric, Number: n.Value, At: n.Fired}
		if n.Condition.Quantity() == nil {
			fired.Mark = missing
		} else if n.Doubtful {
			fired.Mark = questionable
		}
		w.number(at+".2", fired, "")
	} else {
		source, test := metrics[spo2].term, ""
		if w.Bed == "" {
			at, source = "1.0.0.0", mdcSystem
		}
		if n.Condition == contracts.AlarmTest {
			test = "TEST"
		}
		w.row(fields{2: "CWE", 3: mdcAlarm.hl7(), 4: at + ".1", 5: event.hl7() + "^^^^^^" + text, 8: w.flags("A", priority, kind, test), 11: "R", 14: hl7Time(w.At)})
		w.notes(notes...)
		w.row(fields{2: "CWE", 3: mdcSource.hl7(), 4: at + ".2", 5: source.hl7(), 11: "R"})
	}
	w.attributes(at, string(n.Phase), n.state(), n.inactivation(), priority, kind)
}

func (w *hl7Writer) attributes(at string, words ...string) {
	for i, attribute := range [...]term{mdcPhase, mdcState, mdcInactivation, mdcPriority, mdcType} {
		w.row(fields{2: "ST", 3: attribute.hl7(), 4: at + "." + strconv.Itoa(3+i), 5: words[i], 11: "R"})
	}
}

// monitor writes the rows of Annex HH. They come last, so that the rows of values
// and alarms have the same numbers whatever is known of the equipment.
func (w *hl7Writer) monitor() {
	for _, f := range slices.Concat(w.Monitor.identity(), w.settings()) {
		row := fields{2: "ST", 3: f.term.hl7(), 4: "1.0.0." + strconv.Itoa(f.place), 5: escape(f.value), 11: "R"}
		if f.unit != "" {
			row[2], row[6] = "NM", f.unit+"^"+f.unit+"^UCUM"
		}
		w.row(row)
	}
	for i, a := range w.Monitor.Alarms {
		at := "1.0.0." + strconv.Itoa(firstAlarmPlace+i)
		event, kind := eventOf(a.Condition)
		w.row(fields{2: "CWE", 3: mdcAlarm.hl7(), 4: at + ".1", 5: event.hl7() + "^^^^^^" + escape(a.Text), 8: w.flags(priorityCode(a.Condition, a.Priority), kind), 11: "R"})
		w.notes(string(a.Condition))
		w.row(fields{2: "ST", 3: mdcState.hl7(), 4: at + ".4", 5: a.State, 11: "R"})
		w.row(fields{2: "ST", 3: mdcInactivation.hl7(), 4: at + ".5", 5: a.Inactivation, 11: "R"})
	}
}

// firstAlarmPlace is beyond the place of any fact.
const firstAlarmPlace = 1001

func (w *hl7Writer) made() string { return hl7Time(cmp.Or(w.Made, w.At)) }

// header writes who sends what to whom, about which patient and place.
func (w *hl7Writer) header(kind, profile string) {
	processing, charset := "P", "UNICODE UTF-8"
	if w.Simulated {
		processing = "D"
	}
	if w.to.ASCII {
		charset = "ASCII"
	}
	w.segment("MSH", fields{
		2: `^~\&`, 3: cmp.Or(designator(w.from.Application, "^"), "Plethora^"+w.from.EUI64+"^EUI-64"), 4: designator(w.from.Facility, "^"),
		5: designator(w.to.Application, "^"), 6: designator(w.to.Facility, "^"),
		7: w.made(), 9: kind, 10: w.ID, 11: processing, 12: "2.6", 15: "AL", 16: "NE", 18: charset, 21: profile,
	})
	identity := fields{3: w.patientNumber(), 5: w.name(), 8: map[string]string{"female": "F", "male": "M", "other": "O"}[w.Patient.Sex]}
	if born, ok := w.birthDate(); ok {
		identity[7] = born.Format("20060102")
	}
	w.segment("PID", identity)
	w.segment("PV1", fields{2: "U", 3: w.location(), 19: w.visitNumber()})
}

func (w *hl7Writer) device() {
	equipment := w.entity(digest(w.from.Facility, "device", w.Unit, w.Bed), "^")
	w.row(fields{3: mdcSystem.hl7(), 4: "1.0.0.0", 11: "X", 18: equipment})
	w.row(fields{3: mdcModule.hl7(), 4: "1.1.0.0", 11: "X"})
	w.row(fields{3: mdcChannel.hl7(), 4: "1.1.1.0", 11: "X"})
}

var hl7Marks = map[mark]string{questionable: "QUES", missing: "NAV", invalid: "INV", notCurrent: "NAV", standby: "OFF"}

func (w *hl7Writer) number(at string, v value, side string) {
	m := metrics[v.Metric]
	row := fields{2: "NM", 3: m.term.hl7(), 4: at, 6: m.unit.hl7(), 8: w.flags(hl7Marks[v.Mark], side), 11: "X", 14: hl7Time(v.At)}
	if v.present() {
		row[5], row[11] = v.text(), "R"
	}
	switch low, high := w.Limits.of(v.Metric); {
	case low > 0 && high > 0:
		row[7] = fmt.Sprintf("%d-%d", low, high)
	case low > 0:
		row[7] = fmt.Sprintf(">%d", low)
	case high > 0:
		row[7] = fmt.Sprintf("<%d", high)
	}
	w.row(row)
}

func (w *hl7Writer) flags(flags ...string) string {
	if w.Simulated {
		flags = append(flags, "DEMO")
	}
	return strings.Join(withoutEmpty(flags), "~")
}

func (w *hl7Writer) notes(notes ...string) {
	for i, note := range withoutEmpty(notes) {
		w.segment("NTE", fields{1: strconv.Itoa(i + 1), 3: escape(note)})
	}
}

func (w *hl7Writer) row(f fields) {
	w.rows++
	f[1] = strconv.Itoa(w.rows)
	w.segment("OBX", f)
}

func (w *hl7Writer) segment(name string, f fields) {
	first, last := 1, 0
	if name == "MSH" {
		first = 2 // MSH-1 is the separator itself
	}
	for number, text := range f {
		if text != "" {
			last = max(last, number)
		}
	}
	w.text = append(w.text, name...)
	for number := first; number <= last; number++ {
		w.text = append(append(w.text, '|'), f[number]...)
	}
	w.text = append(w.text, '\r')
}

// entity qualifies an id with its issuer.
func (w *hl7Writer) entity(id, separator string) string {
	return strings.Join([]string{id, "Plethora", w.from.EUI64, "EUI-64"}, separator)
}

// place is a metric's address in the device's tree.
func place(m metric) string { return "1.1.1." + strconv.Itoa(int(m)+1) }

func hl7Time(t contracts.Time) string { return t.Time().Format("20060102150405-0700") }

func withoutEmpty(words []string) []string {
	return slices.DeleteFunc(words, func(word string) bool { return word == "" })
}

// escape makes any text safe in a field, and in an MLLP frame.
func escape(text string) string {
	if text == `""` {
		return `\X2222\` // unescaped, it tells the receiver to erase the field
	}
	var escaped strings.Builder
	for _, r := range text {
		switch i := strings.IndexRune(`|^~&\`, r); {
		case i >= 0:
			escaped.Write([]byte{'\\', "FSRTE"[i], '\\'})
		case unicode.IsControl(r):
			fmt.Fprintf(&escaped, `\X%X\`, string(r))
		default:
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
