// Package plethora_test holds the rules that span the whole tree.
package plethora_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var (
	stages = []string{"filtering", "estimation", "quality", "alarms"}
	parts  = append([]string{"acquisition", "recorder", "station", "interop"}, stages...)
)

// mayImport lists the top folders that a top folder may import, itself aside.
func mayImport(top string) []string {
	base := []string{"contracts", "internal"}
	switch top {
	case "contracts":
		return nil
	case "station":
		return append(base, "docs")
	case "services":
		return slices.Concat(base, parts)
	case "study":
		return slices.Concat(base, parts, []string{"services"})
	case "cmd", "e2e", "deploy":
		return slices.Concat(base, parts, []string{"services", "study", "deploy"})
	default:
		return base
	}
}

// servicePackages lists the packages of services/internal that others there may import, each
// with what it may import itself. The rest are adapters, which may import all of these.
var servicePackages = map[string][]string{
	"loop":      nil,
	"config":    nil,
	"lease":     nil,
	"telemetry": nil,
	"broker":    {"loop", "config"},
	"bus":       {"loop", "config", "telemetry", "broker"},
	"host":      {"loop", "config", "telemetry", "broker", "bus", "lease"},
}

func eachSource(t *testing.T, check func(path, top string, file *ast.File)) {
	t.Helper()
	seen := 0
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err == nil {
			top, _, _ := strings.Cut(filepath.ToSlash(path), "/")
			check(path, top, file)
			seen++
		}
		return err
	})
	if err != nil || seen == 0 {
		t.Fatalf("read %d files: %v", seen, err)
	}
}

func TestImportsFollowTheArchitecture(t *testing.T) {
	eachSource(t, func(path, top string, file *ast.File) {
		for _, spec := range file.Imports {
			name := strings.Trim(spec.Path.Value, `"`)
			if inside, ours := strings.CutPrefix(name, "plethora/"); ours {
				if other, _, _ := strings.Cut(inside, "/"); other != top && !slices.Contains(mayImport(top), other) {
					t.Errorf("%s may not import %s", path, name)
				}
			}
			if strings.HasPrefix(name, "github.com/nats-io/nats") && top != "services" {
				t.Errorf("%s imports %s, but only services may know NATS", path, name)
			}
		}
	})
}

func TestServicesImportOnlyDownwards(t *testing.T) {
	eachSource(t, func(path, _ string, file *ast.File) {
		from, inside := strings.CutPrefix(filepath.ToSlash(filepath.Dir(path)), "services/internal/")
		allowed, shared := servicePackages[from]
		if !shared {
			allowed = slices.Collect(maps.Keys(servicePackages))
		}
		for _, spec := range file.Imports {
			to, sibling := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "plethora/services/internal/")
			if inside && sibling && !slices.Contains(allowed, to) {
				t.Errorf("%s may not import %s", path, to)
			}
		}
	})
}

func TestStagesHaveNoClockGoroutineOrIO(t *testing.T) {
	barred := []string{"os", "net", "log", "sync", "context", "syscall", "crypto/rand", "math/rand", "go.opentelemetry.io"}
	clocks := []string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTimer", "NewTicker"}
	eachSource(t, func(path, top string, file *ast.File) {
		if !slices.Contains(stages, top) && filepath.Dir(path) != "services/internal/lease" {
			return
		}
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.ImportSpec:
				name := strings.Trim(node.Path.Value, `"`)
				if slices.ContainsFunc(barred, func(b string) bool { return strings.HasPrefix(name+"/", b+"/") }) {
					t.Errorf("%s imports %s", path, name)
				}
			case *ast.GoStmt:
				t.Errorf("%s starts a goroutine", path)
			case *ast.SelectorExpr:
				if x, ok := node.X.(*ast.Ident); ok && x.Name == "time" && slices.Contains(clocks, node.Sel.Name) {
					t.Errorf("%s calls time.%s", path, node.Sel.Name)
				}
			}
			return true
		})
	})
}
