package alarms

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"plethora/contracts"
)

// format versions the saved state and the handover. Services of different
// versions read each other's, so it rises only for a change that an older
// reader would misread. A field may be added without a new one.
const format = 1

// errDamaged stands in for the parser's words, which could quote a patient's name.
var errDamaged = errors.New("it is damaged")

// document is a saved state or a handover before it is given its Go type.
type document = map[string]any

// A migration adds to a document what an earlier version did not write. It
// leaves alone a document that has it, so every migration runs on every document.
type migration func(doc document, presets map[string]contracts.Settings)

var migrations = []migration{addMissingSettings, describeStays}

// decode reads what this version or an earlier one has written.
func decode(data []byte, presets map[string]contracts.Settings, into any) error {
	var doc document
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber() // times in nanoseconds do not fit a float
	if !json.Valid(data) || decoder.Decode(&doc) != nil {
		return errDamaged
	}
	written, _ := doc["format"].(json.Number)
	if n, err := written.Int64(); err != nil {
		return errDamaged
	} else if n != format {
		return fmt.Errorf("it has format %d, and this version reads %d", n, format)
	}
	for _, migrate := range migrations {
		migrate(doc, presets)
	}
	migrated, err := json.Marshal(doc)
	if err != nil || json.Unmarshal(migrated, into) != nil {
		return errDamaged
	}
	return nil
}

// addMissingSettings gives a setting that did not exist yet the value that it
// has in the preset from which the other settings came.
func addMissingSettings(doc document, presets map[string]contracts.Settings) {
	eachObject(doc, "settings", func(settings document) {
		name, _ := settings["preset"].(string)
		var preset document
		text, _ := json.Marshal(cmp.Or(presets[name], factory[DefaultPreset])) // numbers and a name, which cannot fail
		_ = json.Unmarshal(text, &preset)
		// Limits are never made up: a document without one is damaged.
		for _, limit := range []string{"spo2_low", "spo2_very_low", "spo2_high", "pulse_low", "pulse_high"} {
			delete(preset, limit)
		}
		for key, value := range preset {
			if _, saved := settings[key]; !saved {
				settings[key] = value
			}
		}
	})
}

// describeStays adds what was once implied: the stay without an id is the one that
// the configuration describes, and a stay whose probe has a site has given values.
func describeStays(doc document, _ map[string]contracts.Settings) {
	beds, _ := doc["beds"].([]any)
	for _, bed := range beds {
		if bed, ok := bed.(document); ok {
			bed["first"] = bed["first"] == true || bed["stay"] == nil
			bed["had_values"] = bed["had_values"] == true || bed["sited"] == true
		}
	}
}

// eachObject visits every object that stands under key, at any depth.
func eachObject(node any, key string, visit func(document)) {
	switch node := node.(type) {
	case []any:
		for _, child := range node {
			eachObject(child, key, visit)
		}
	case document:
		for name, child := range node {
			if object, ok := child.(document); ok && name == key {
				visit(object)
			} else {
				eachObject(child, key, visit)
			}
		}
	}
}
