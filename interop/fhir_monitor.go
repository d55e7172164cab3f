package interop

import (
	"cmp"
	"strings"
	"time"
)

// equipment adds the Device that stands at the bed. Its id follows from its
// identity, so another oximeter or version is another Device, and none is updated.
func (w *bundleWriter) equipment(bed object) (reference object) {
	device := object{"type": mdcModule.concept(), "parent": bed}
	var versions []object
	parts := []any{w.from.Facility, "equipment", w.Unit, w.Bed}
	for _, f := range w.Monitor.identity() {
		parts = append(parts, f.term.number, f.value)
		switch value := fhirText(f.value); f.term {
		case mdcManufacturer:
			device["manufacturer"] = value
		case mdcModel:
			device["modelNumber"] = value
		case mdcSerial:
			device["serialNumber"] = value
		default:
			versions = append(versions, object{"type": f.term.concept(), "value": value})
		}
	}
	device["version"] = versions
	return w.create("Device", w.deviceSystem(), digest(parts...), device)
}

func (w *bundleWriter) settingsObservation() object {
	var components []object
	for _, f := range w.settings() {
		if f.unit != "" {
			components = append(components, object{"code": f.term.concept(), "valueQuantity": quantity(f.value, f.unit)})
		} else {
			components = append(components, textComponent(f.term, f.value))
		}
	}
	o := object{"code": own("monitor-settings").concept(), "effectiveDateTime": w.stateTime()}
	if len(components) > 0 {
		o["component"] = components
	}
	return o
}

func (w *bundleWriter) alarmObservation(a activeAlarm) object {
	event, kind := eventOf(a.Condition)
	condition := coding(ownURI+"condition", cmp.Or(fhirText(string(a.Condition)), "unknown"))
	components := []object{textComponent(mdcState, a.State), textComponent(mdcPriority, priorityCode(a.Condition, a.Priority)), textComponent(mdcType, kind)}
	for state := range strings.SplitSeq(a.Inactivation, "~") {
		components = append(components, textComponent(mdcInactivation, state))
	}
	return object{
		"code": mdcAlarm.concept(), "effectiveDateTime": w.stateTime(), "component": components,
		"valueCodeableConcept": object{"coding": []object{event.fhir(), condition}, "text": cmp.Or(fhirText(a.Text), "Alarm")},
	}
}

// stateTime has fractions of a second, as alarms may change several times in one.
func (w *bundleWriter) stateTime() string {
	return cmp.Or(w.Monitor.At, w.At).Time().Format(time.RFC3339Nano)
}

func textComponent(t term, value string) object {
	return object{"code": t.concept(), "valueString": fhirText(value)}
}
