package verify

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"plethora/internal/testenv"
)

// readAll joins the files that match a pattern in the checkout.
func readAll(t *testing.T, pattern string) (text string) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(testenv.Root(t), pattern))
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		text += string(data)
	}
	return text
}

func TestConformanceTableIsTrue(t *testing.T) {
	checks := map[string][]string{} // as the table must name them, by clause
	for _, c := range benchClauses {
		checks[c.number] = append(checks[c.number], c.name)
	}
	for _, c := range liveClauses {
		checks[c.number] = append(checks[c.number], c.name)
	}
	for _, c := range outside[:len(outside)-1] { // the last is the whole appliance
		checks[c.Clause] = append(checks[c.Clause], "*"+c.Name+"*")
	}
	scenarios := map[string]bool{}
	for _, line := range regexp.MustCompile(`(?m)^Clause: .*`).FindAllString(readAll(t, "alarms/testdata/*.txt"), -1) {
		for _, clause := range regexp.MustCompile(`\b20\d(\.\d+)*`).FindAllString(line, -1) {
			scenarios[clause] = true
		}
	}

	for line := range strings.Lines(readAll(t, "docs/conformance.md")) {
		cells := strings.Split(line, "|")
		if len(cells) != 7 || cells[1] == " Clause " || cells[1] == "---" {
			continue
		}
		clause, code, tests, verified := strings.TrimSpace(cells[1]), cells[3], cells[4], strings.TrimSpace(cells[5])
		links := regexp.MustCompile(`\]\((.*?)\)`).FindAllStringSubmatch(code, -1)
		if len(links) == 0 {
			t.Errorf("%s names no code", clause)
		}
		for _, link := range links {
			if _, err := os.Stat(filepath.Join(testenv.Root(t), "docs", link[1])); err != nil {
				t.Errorf("%s: %v", clause, err)
			}
		}
		names := strings.Split(strings.TrimSpace(tests), ", ")
		for _, name := range names {
			folder, test, _ := strings.Cut(strings.Trim(name, "`"), ".")
			if name != "scenarios" && !strings.Contains(readAll(t, folder+"/*_test.go"), "\nfunc "+test+"(t *testing.T)") {
				t.Errorf("%s: there is no test %s", clause, name)
			}
		}
		if named := slices.Contains(names, "scenarios"); named != scenarios[clause] {
			t.Errorf("%s: the table names scenarios: %t; there are some: %t", clause, named, scenarios[clause])
		}
		if want := strings.Join(checks[clause], "; "); verified != want {
			t.Errorf("%s: the table names the checks %q, but they are %q", clause, verified, want)
		}
		delete(checks, clause)
		delete(scenarios, clause)
	}
	if len(checks)+len(scenarios) > 0 {
		t.Errorf("the table has no rows for the checks %v and the scenarios %v", checks, scenarios)
	}
}
