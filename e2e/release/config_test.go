package release

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// refusal returns what a version has against a configuration. It asks provision,
// the one command of every release that reads the file and opens no port or
// device. What else provision may complain of does not name the file.
func (v *version) refusal(t *testing.T, path string) string {
	dir, name := t.TempDir(), filepath.Base(path)
	must(t, os.CopyFS(dir, os.DirFS(filepath.Dir(path)))) // provision writes beside the file
	if got := v.try(t, dir, "", "provision", "--config", name); got.status != 0 && strings.Contains(got.err, name) {
		return got.err
	}
	return ""
}

func TestReleasedConfigurationsAreAccepted(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		dir := t.TempDir()
		write(t, dir, "wrong.yaml", "no_such_key: 1")
		if !strings.Contains(current.refusal(t, filepath.Join(dir, "wrong.yaml")), "no_such_key") {
			t.Fatal("a wrong configuration passes, so this test cannot tell")
		}
		var paths []string
		for _, name := range released.glob(t, "cmd/plethora/demo.yaml", "deploy/ambulance/ambulance.yaml", "deploy/appliance/plethora.yaml", "deploy/hospital/hospital.yaml") {
			paths = append(paths, filepath.Join(released.source, name))
		}
		// A file here that uses the keys of a later release is no promise of this one.
		for _, name := range current.glob(t, "e2e/release/testdata/*.yaml") {
			path := filepath.Join(current.source, name)
			if why := released.refusal(t, path); why != "" {
				t.Logf("not for this release: %s", why)
			} else {
				paths = append(paths, path)
			}
		}
		used := set{}
		for _, path := range paths {
			if why := current.refusal(t, path); why != "" {
				t.Error(why)
			}
			addKeys(t, path, "config", used)
		}
		addKeys(t, "testdata/probes/finger.yaml", "profile", used)

		accepted, all := set{}, released.packages(t)
		keysOf(all["plethora/services"].Scope().Lookup("Config").Type(), "yaml", "config", accepted)
		keysOf(all["plethora/contracts"].Scope().Lookup("Profile").Type(), "yaml", "profile", accepted)
		if err := lacking(accepted, used); err != nil {
			t.Errorf("add a file to testdata that uses these keys: %v", err)
		}
	})
}

// addKeys adds the path of every key in a YAML file.
func addKeys(t *testing.T, file, root string, keys set) {
	text, err := os.ReadFile(file)
	must(t, err)
	var document any
	must(t, yaml.Unmarshal(text, &document))
	var visit func(path string, node any)
	visit = func(path string, node any) {
		keys[path] = true
		switch node := node.(type) {
		case map[string]any:
			for key, child := range node {
				visit(path+"."+key, child)
			}
		case []any:
			for _, child := range node {
				visit(path, child)
			}
		}
	}
	visit(root, document)
}
