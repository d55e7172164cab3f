package station

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"plethora/contracts"
	"plethora/internal/users"
)

type object = map[string]any

// description is the OpenAPI file as a station serves it.
type description struct {
	t    *testing.T
	root object
}

func describe(t *testing.T) description {
	d := description{t: t}
	if err := yaml.Unmarshal(newRig(t).want(200, "openapi: 3", "GET /api/v1/openapi.yaml", "").Body.Bytes(), &d.root); err != nil {
		t.Fatal(err)
	}
	return d
}

// at follows keys and references from a node. It returns nil if there is no such key.
func (d description) at(node object, keys ...string) object {
	if ref, ok := node["$ref"].(string); ok {
		node = d.at(d.root, strings.Split(ref, "/")[1:]...)
		if node == nil {
			d.t.Fatalf("%s leads nowhere", ref)
		}
	}
	if len(keys) == 0 {
		return node
	}
	next, _ := node[keys[0]].(object)
	return d.at(next, keys[1:]...)
}

func (d description) operation(pattern string) object {
	method, path, _ := strings.Cut(pattern, " ")
	return d.at(d.root, "paths", path, strings.ToLower(method))
}

func TestOpenAPIHasEveryRouteAndNoOther(t *testing.T) {
	d := describe(t)
	described := map[string]bool{}
	for path := range d.at(d.root, "paths") {
		for method := range d.at(d.root, "paths", path) {
			described[strings.ToUpper(method)+" "+path] = method != "parameters"
		}
	}
	for _, route := range newRig(t).routes() {
		delete(described, route.pattern)
		operation := d.operation(route.pattern)
		if want := cmp.Or(string(route.role), "anybody"); operation["x-role"] != want || d.at(operation, "responses", "default") == nil {
			t.Errorf("%s needs an operation with x-role %s and a default response", route.pattern, want)
		}
	}
	for pattern, isOperation := range described {
		if isOperation {
			t.Errorf("%s is described but not served", pattern)
		}
	}
}

func TestOpenAPIHasTheFieldsOfEachCommand(t *testing.T) {
	d := describe(t)
	for _, a := range actions {
		schema := d.at(d.operation("POST "+bedPath+"/"+string(a.name)), "requestBody", "content", "application/json", "schema")
		got, want := slices.Sorted(maps.Keys(d.at(schema, "properties"))), slices.Sorted(slices.Values(append([]string{"id", "revision"}, a.takes...)))
		required, _ := schema["required"].([]any)
		if !slices.Equal(got, want) || slices.Contains(required, "revision") != a.edits {
			t.Errorf("%s is described with %v, requiring %v; it takes %v", a.name, got, required, want)
		}
	}
}

func TestOpenAPIHasTheFieldsOfEachAnswer(t *testing.T) {
	d, r := describe(t), newRig(t)
	admin := r.user("ada", users.Administrator)
	r.tell(func(s *contracts.Status) {
		s.Patient, s.Admitted, s.SiteHours = contracts.Patient{ID: "1", Family: "A", Given: "B", Born: "2000-01-01", Sex: "other", Visit: "V1"}, 1, 1
		s.Proposal = &contracts.Proposal{Obstacle: "why", Patient: s.Patient, Other: &contracts.Place{}, Elsewhere: "ICU"}
		s.LastHeld = &contracts.LastHeld{Patient: s.Patient, Admitted: 1}
		s.Alarms = []contracts.Alarm{{Why: "why", Value: 1, Limit: 2, Doubtful: true, Latched: true, Acknowledged: true}}
	})
	r.read(0)
	r.read(0, withDevice(true), func(r *contracts.Reading) {
		v := &r.Vitals[0]
		v.SpO2.Age, v.Pulse.Age, v.Reason, v.Detail, v.PulseOnly, v.SpO2Only = 1, 1, contracts.ReasonMotion, "detail", true, true
	})
	for _, path := range []string{"/api/v1/beds", "/api/v1/units", "/api/v1/presets", "/api/v1/system", "/api/v1/session", "/api/v1/users"} {
		d.check(path, get[any](r, path, admin...), d.at(d.operation("GET "+path), "responses", "200", "content", "application/json", "schema"))
	}
	var refusal any
	if err := json.Unmarshal(r.do("GET /api/v1/beds", "").Body.Bytes(), &refusal); err != nil {
		t.Fatal(err)
	}
	d.check("a refusal", refusal, d.at(d.root, "components", "schemas", "Refusal"))
}

// check holds a JSON value to a schema's types, properties and required fields.
func (d description) check(where string, value any, schema object) {
	kinds := []any{"null"}
	switch value := value.(type) {
	case string:
		kinds = []any{"string"}
	case bool:
		kinds = []any{"boolean"}
	case float64:
		kinds = []any{"number", "integer"}
	case []any:
		kinds = []any{"array"}
		for _, item := range value {
			d.check(where+"[]", item, d.at(schema, "items"))
		}
	case object:
		kinds = []any{"object"}
		for key, field := range value {
			d.check(where+"."+key, field, d.at(schema, "properties", key))
		}
		required, _ := schema["required"].([]any)
		for _, key := range required {
			if _, present := value[key.(string)]; !present {
				d.t.Errorf("%s lacks %s", where, key)
			}
		}
	}
	allowed, several := schema["type"].([]any)
	if !several {
		allowed = []any{schema["type"]}
	}
	if !slices.ContainsFunc(kinds, func(kind any) bool { return slices.Contains(allowed, kind) }) {
		d.t.Errorf("%s is a %s, but is described as %v", where, kinds[0], allowed)
	}
}
