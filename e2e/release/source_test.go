package release

import (
	"bytes"
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.yaml.in/yaml/v3"
	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

var loaded sync.Map // by source folder

// packages returns the packages that another program can import, by path.
func (v *version) packages(t *testing.T) map[string]*types.Package {
	t.Helper()
	load, _ := loaded.LoadOrStore(v.source, sync.OnceValues(func() ([]*packages.Package, error) {
		return packages.Load(&packages.Config{Dir: v.source, Mode: packages.NeedName | packages.NeedTypes, BuildFlags: []string{"-buildvcs=false"}}, "./...")
	}))
	all, err := load.(func() ([]*packages.Package, error))()
	must(t, err)
	importable := map[string]*types.Package{}
	for _, p := range all {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		if p.Name != "main" && !isInternal(p.PkgPath) && p.Types.Scope().Len() > 0 {
			importable[p.PkgPath] = p.Types
		}
	}
	return importable
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

func TestExportedGoNamesStayCompatible(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		now := current.packages(t)
		for path, before := range released.packages(t) {
			if now[path] == nil {
				t.Errorf("the package %s is gone", path)
				continue
			}
			for _, change := range apidiff.Changes(before, now[path]).Changes {
				if !change.Compatible {
					t.Errorf("%s: %s", path, change.Message)
				}
			}
		}
	})
}

// keysOf adds the path of every key that a type has under a struct tag.
func keysOf(of types.Type, tag, path string, keys set) {
	switch of := of.Underlying().(type) {
	case *types.Pointer:
		keysOf(of.Elem(), tag, path, keys)
	case *types.Slice:
		keysOf(of.Elem(), tag, path, keys)
	case *types.Struct:
		for i := range of.NumFields() {
			name, _, _ := strings.Cut(reflect.StructTag(of.Tag(i)).Get(tag), ",")
			if field := of.Field(i); name == "" && field.Embedded() {
				keysOf(field.Type(), tag, path, keys)
			} else if name != "" && name != "-" {
				keys[path+"."+name] = true
				keysOf(field.Type(), tag, path+"."+name, keys)
			}
		}
	}
}

// The codec is generated from the json tags, and the tests of contracts hold it
// to them. This covers the keys that a short run side by side never sends.
func TestBusMessagesKeepTheirKeys(t *testing.T) {
	keys := func(t *testing.T, v *version) set {
		all, scope := set{}, v.packages(t)["plethora/contracts"].Scope()
		for _, name := range scope.Names() {
			if object, ok := scope.Lookup(name).(*types.TypeName); ok && object.Exported() {
				keysOf(object.Type(), "json", name, all)
			}
		}
		return all
	}
	eachRelease(t, func(t *testing.T, released, current *version) {
		must(t, lacking(keys(t, released), keys(t, current)))
	})
}

// Each package tests that it reads its fixtures, and can also rewrite them.
func TestReleasedFixturesAreNotRewritten(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		for _, name := range released.glob(t, "contracts/testdata/*/*.hex", "recorder/testdata/version*", "alarms/testdata/saved-format-*") {
			if !bytes.Equal(released.file(t, name), current.file(t, name)) {
				t.Errorf("%s has changed; restore it, and give the new format a version and a fixture of its own", name)
			}
		}
	})
}

// The tests of station hold the API to its description.
func TestTheAPIDescriptionOnlyGrows(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		before, demandedBefore := apiFacts(t, released)
		after, demandedAfter := apiFacts(t, current)
		if err := lacking(before, after); err != nil {
			t.Error(err)
		}
		for demand, request := range demandedAfter {
			if before[request] && demandedBefore[demand] == "" {
				t.Errorf("a released request has a new demand: %s", demand)
			}
		}
	})
}

// apiFacts flattens the routes of openapi.yaml, with references followed, into
// lines that a client may rely on. The demands are what a request must hold,
// each with the line of the object that must hold it.
func apiFacts(t *testing.T, v *version) (facts set, demands map[string]string) {
	var document map[string]any
	must(t, yaml.Unmarshal(v.file(t, "station/openapi.yaml"), &document))
	facts, demands = set{}, map[string]string{}
	var visit func(path string, node any)
	visit = func(path string, node any) {
		facts[path] = true
		switch node := node.(type) {
		case []any:
			for _, entry := range node {
				visit(path, entry)
			}
		case map[string]any:
			if reference, ok := node["$ref"].(string); ok {
				var target any = document
				for _, step := range strings.Split(reference, "/")[1:] {
					target = target.(map[string]any)[step]
				}
				visit(path, target)
				return
			}
			owner := path
			if strings.HasSuffix(path, " parameters") {
				path += fmt.Sprint(" ", node["name"])
			}
			inRequest := strings.Contains(path, " requestBody") || strings.Contains(path, " parameters")
			for key, child := range node {
				switch isField := strings.HasSuffix(path, " properties"); {
				case !isField && slices.Contains([]string{"description", "summary", "examples"}, key):
				case !isField && key == "required" && inRequest:
					for _, name := range strings.Fields(strings.Trim(fmt.Sprint(child), "[]")) {
						demands[path+" required "+name] = owner
					}
				default:
					visit(path+" "+key, child)
				}
			}
		default:
			facts[fmt.Sprint(path, " = ", node)] = true
		}
	}
	visit("paths", document["paths"])
	return facts, demands
}
