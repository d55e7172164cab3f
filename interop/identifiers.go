package interop

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// simulatedAuthority issues invented patients' numbers, which must match no real
// patient's even at a receiver that ignores MSH-11.
const simulatedAuthority = "Plethora-simulated"

// designatorPattern is HL7's HD: a name, a universal id, and its type from table 0301.
var designatorPattern = regexp.MustCompile(`^([^^]*?)[&^]([^^&]+)[&^](ISO|DNS|URI|UUID|GUID|EUI-64|CLIA|CLIP|HCD|HL7|Random|x400|x500|L|M|N)$`)

// designator writes an application, facility or authority with the separator of
// its place: ^ as a field, & as a component. Other text, such as A&E, is a name.
func designator(text, separator string) string {
	if parts := designatorPattern.FindStringSubmatch(text); parts != nil {
		return escape(parts[1]) + separator + escape(parts[2]) + separator + parts[3]
	}
	return escape(text)
}

// patientNumber is PID-3, which may not be empty. Without a hospital number a
// patient is known by the stay, and a unit or the heartbeat by an id of its own.
func (w *hl7Writer) patientNumber() string {
	switch {
	case w.Bed == "":
		return digest(w.from.Facility, "device", w.Unit, "") + "^^^Plethora^U"
	case w.Patient.ID == "":
		return w.stayNumber()
	default:
		return escape(w.Patient.ID) + "^^^" + w.authority(w.to.PatientAuthority) + "^" + cmp.Or(w.to.PatientIDType, "PI")
	}
}

// visitNumber is PV1-19: the hospital's, or else our id of the stay.
func (w *hl7Writer) visitNumber() string {
	switch {
	case w.Bed == "":
		return ""
	case w.Patient.Visit == "":
		return w.stayNumber()
	default:
		return escape(w.Patient.Visit) + "^^^" + w.authority(cmp.Or(w.to.VisitAuthority, w.to.PatientAuthority)) + "^VN"
	}
}

func (w *hl7Writer) stayNumber() string { return w.visit(w.from.Facility) + "^^^Plethora^VN" }

func (w *hl7Writer) authority(configured string) string {
	if w.Simulated {
		return simulatedAuthority
	}
	return designator(cmp.Or(configured, w.from.Facility), "&")
}

// location is PV1-3: point of care, room, bed and facility.
func (w *hl7Writer) location() string {
	l := w.from.locate(w.Unit, w.Bed)
	return strings.Join([]string{escape(l.Ward), escape(l.Room), escape(l.Bed), designator(w.from.Facility, "&")}, "^")
}

// name is PID-5.
func (w *hl7Writer) name() string {
	family, given := w.Patient.Family, w.Patient.Given
	if family+given == "" {
		return "^^^^^^U"
	}
	if w.to.ASCII {
		family, given = withoutAccents(family), withoutAccents(given)
	}
	return escape(family) + "^" + escape(given) + "^^^^^L"
}

// withoutAccents leaves other scripts whole, where a mark may be a vowel.
func withoutAccents(name string) string {
	accent := runes.Predicate(func(r rune) bool { return r >= 0x300 && r <= 0x36F })
	var out strings.Builder
	for _, r := range norm.NFC.String(name) {
		letter := string(r)
		if unicode.Is(unicode.Latin, r) {
			letter, _, _ = transform.String(transform.Chain(norm.NFD, runes.Remove(accent)), letter)
		}
		out.WriteString(letter)
	}
	return out.String()
}
