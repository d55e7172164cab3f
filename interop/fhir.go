package interop

import (
	"cmp"
	"encoding/json"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"
)

const (
	terminology     = "http://terminology.hl7.org/CodeSystem/"
	identifierTypes = terminology + "v2-0203"
	mdcURI          = "urn:iso:std:iso:11073:10101"
	// The point-of-care guide is moving its statuses from the second system to the first.
	statusURI      = terminology + "measurement-status"
	guideStatusURI = "http://hl7.org/fhir/uv/pocd/CodeSystem/measurement-status"
	// ownURI begins the systems of Plethora's own identifiers and tags.
	ownURI = "urn:plethora:"
)

// object is a piece of FHIR's JSON, which encodes with its keys in order.
type object = map[string]any

// bundleWriter builds one FHIR R4 transaction.
type bundleWriter struct {
	*message
	from    *Config
	to      *Receiver
	entries []object
}

// encodeFHIR writes a report as a transaction in which every entry is created
// only if it does not exist, so that a repeat changes nothing.
func encodeFHIR(m *message, from *Config, to *Receiver) ([]byte, error) {
	w := bundleWriter{message: m, from: from, to: to}
	subject, device := w.patient(), w.device()
	for _, v := range m.Values {
		w.observe(metrics[v.Metric].term.code(), w.observation(v), subject, device)
	}
	if m.Monitor != nil {
		equipment := w.equipment(device)
		w.observe("settings", w.settingsObservation(), subject, equipment)
		for i, a := range m.Monitor.Alarms {
			w.observe("alarm-"+strconv.Itoa(i+1), w.alarmObservation(a), subject, equipment)
		}
	}
	return json.Marshal(object{
		"resourceType": "Bundle",
		"type":         "transaction",
		"identifier":   object{"system": ownURI + "report", "value": m.ID},
		"entry":        w.entries,
	})
}

// observe adds an Observation. part tells it from the report's others.
func (w *bundleWriter) observe(part string, o, subject, device object) {
	o["status"], o["subject"], o["device"] = "final", subject, device
	if visit := fhirText(w.Patient.Visit); visit != "" {
		system := cmp.Or(w.to.VisitAuthority, ownURI+"visit")
		if w.Simulated {
			system = ownURI + "simulated-visit"
		}
		o["encounter"] = object{"identifier": object{"type": concept(identifierTypes, "VN"), "system": system, "value": visit}}
	}
	w.create("Observation", ownURI+"reading", w.ID+"-"+part, o)
}

func (w *bundleWriter) patient() (reference object) {
	patient, name := object{}, object{}
	if family := fhirText(w.Patient.Family); family != "" {
		name["family"] = family
	}
	if given := fhirText(w.Patient.Given); given != "" {
		name["given"] = []string{given}
	}
	if len(name) > 0 {
		patient["name"] = []object{name}
	}
	if _, ok := w.birthDate(); ok {
		patient["birthDate"] = w.Patient.Born
	}
	if slices.Contains([]string{"female", "male", "other"}, w.Patient.Sex) {
		patient["gender"] = w.Patient.Sex
	}
	system, id := cmp.Or(w.to.PatientAuthority, ownURI+"patient"), fhirText(w.Patient.ID)
	if id == "" {
		system, id = ownURI+"stay", w.visit(w.from.Facility)
	}
	if w.Simulated {
		// An invented number must never match a real patient's.
		system = ownURI + "simulated-patient"
	}
	reference = w.create("Patient", system, id, patient)
	if w.to.PatientIDType != "" && fhirText(w.Patient.ID) != "" {
		patient["identifier"].([]object)[0]["type"] = concept(identifierTypes, w.to.PatientIDType)
	}
	return reference
}

func (w *bundleWriter) deviceSystem() string {
	if w.Simulated {
		return ownURI + "simulated-device"
	}
	return ownURI + "device"
}

// device stands for the bed, whatever equipment is there.
func (w *bundleWriter) device() (reference object) {
	return w.create("Device", w.deviceSystem(), digest(w.from.Facility, "device", w.Unit, w.Bed), object{
		"type":       mdcSystem.concept(),
		"deviceName": []object{{"name": fhirText("Plethora, " + w.Unit + ", " + w.Bed), "type": "user-friendly-name"}},
	})
}

var absentReasons = map[mark]string{missing: "temp-unknown", invalid: "error", notCurrent: "temp-unknown", standby: "not-performed"}

var integrityLabels = map[mark]string{questionable: "UNCERTREL", invalid: "UNRELIABLE"}

func (w *bundleWriter) observation(v value) object {
	m := metrics[v.Metric]
	var codes, interpretations, notes []object
	for _, code := range m.loinc {
		codes = append(codes, coding("http://loinc.org", code))
	}
	meta := object{}
	o := object{
		"code":              object{"coding": append(codes, m.term.fhir()), "text": m.label},
		"effectiveDateTime": v.At.Time().Format(time.RFC3339),
	}
	if m.profile != "" {
		meta["profile"] = []string{"http://hl7.org/fhir/StructureDefinition/" + m.profile}
		o["category"] = []object{concept(terminology+"observation-category", "vital-signs")}
	}
	if v.present() {
		o["valueQuantity"] = quantity(v.text(), m.ucum)
	} else {
		reason := concept(terminology+"data-absent-reason", absentReasons[v.Mark])
		reason["text"] = fhirText(v.remark())
		o["dataAbsentReason"] = reason
	}
	if v.Mark != good {
		meta["tag"] = []object{coding(ownURI+"mark", strings.ReplaceAll(string(v.Mark), " ", "-"))}
	}
	if v.Mark == questionable {
		interpretations = append(interpretations, object{"coding": []object{coding(statusURI, "questionable"), coding(guideStatusURI, "questionable")}})
	}
	if label := integrityLabels[v.Mark]; label != "" {
		meta["security"] = []object{coding(terminology+"v3-ObservationValue", label)}
	}
	if low, high := w.Limits.of(v.Metric); low > 0 || high > 0 {
		limits := object{"text": "alarm limits"}
		for side, limit := range map[string]int{"low": low, "high": high} {
			if limit > 0 {
				limits[side] = quantity(strconv.Itoa(limit), m.ucum)
			}
		}
		o["referenceRange"] = []object{limits}
	}
	if side := v.side(w.Limits); side != "" {
		interpretations = append(interpretations, concept(terminology+"v3-ObservationInterpretation", side))
	}
	for _, note := range v.notes() {
		notes = append(notes, object{"text": fhirText(note)})
	}
	// FHIR allows no empty array or object.
	if len(interpretations) > 0 {
		o["interpretation"] = interpretations
	}
	if len(notes) > 0 {
		o["note"] = notes
	}
	if len(meta) > 0 {
		o["meta"] = meta
	}
	return o
}

var searchEscaper = strings.NewReplacer(`\`, `\\`, `|`, `\|`, `,`, `\,`, `$`, `\$`)

// create adds a resource under its identifier.
func (w *bundleWriter) create(kind, system, id string, resource object) (reference object) {
	resource["resourceType"] = kind
	resource["identifier"] = []object{{"system": system, "value": id}}
	if w.Simulated {
		meta, _ := resource["meta"].(object)
		if meta == nil {
			meta = object{}
		}
		labels, _ := meta["security"].([]object)
		meta["security"], resource["meta"] = append(labels, coding(terminology+"v3-ActReason", "HTEST")), meta
	}
	search := "identifier=" + searchText(system) + "|" + searchText(id)
	address := uuid.NewSHA1(uuid.NameSpaceURL, []byte(kind+"?"+search)).URN()
	w.entries = append(w.entries, object{
		"fullUrl":  address,
		"resource": resource,
		"request":  object{"method": "POST", "url": kind, "ifNoneExist": search},
	})
	return object{"reference": address}
}

// searchText escapes twice: for FHIR's search syntax, where a comma means
// "or", and for a URL.
func searchText(text string) string {
	return strings.ReplaceAll(url.QueryEscape(searchEscaper.Replace(text)), "+", "%20")
}

func (t term) fhir() object {
	if t.number == 0 {
		return coding(ownURI+"term", t.name)
	}
	return object{"system": mdcURI, "code": t.code(), "display": t.name}
}

func (t term) concept() object { return object{"coding": []object{t.fhir()}} }

func quantity(number, ucum string) object {
	return object{"value": json.Number(number), "unit": ucum, "system": "http://unitsofmeasure.org", "code": ucum}
}

func coding(system, code string) object { return object{"system": system, "code": code} }

func concept(system, code string) object { return object{"coding": []object{coding(system, code)}} }

// fhirText turns what a FHIR string may not hold into spaces, and trims it.
func fhirText(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text))
}
