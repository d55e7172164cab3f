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

// hasTest looks for `folder.TestName`, or for a `file.txt` of alarm scenarios.
func hasTest(t *testing.T, name string) bool {
	name = strings.Trim(name, "`")
	if strings.HasSuffix(name, ".txt") {
		return strings.Contains(readAll(t, "alarms/testdata/"+name), "Scenario:")
	}
	folder, test, _ := strings.Cut(name, ".")
	return strings.Contains(readAll(t, folder+"/*_test.go"), "\nfunc "+test+"(t *testing.T)")
}

func TestHazardsNameTheirTests(t *testing.T) {
	page, hazards := readAll(t, "docs/hazards.md"), 0
	for line := range strings.Lines(page) {
		cells := strings.Split(line, "|")
		if len(cells) != 7 || cells[1] == " Hazard " || cells[1] == "---" {
			continue
		}
		hazards++
		for name := range strings.SplitSeq(strings.TrimSpace(cells[4]), ", ") {
			if !hasTest(t, name) {
				t.Errorf("%s: there is no test %q", cells[1], name)
			}
		}
	}
	if hazards == 0 {
		t.Error("the page lists no hazards")
	}
	for _, library := range regexp.MustCompile("`([a-z.]+\\.[a-z]+/[^`]+)`").FindAllStringSubmatch(page, -1) {
		if !strings.Contains(readAll(t, "go.mod"), "\t"+library[1]+" v") {
			t.Errorf("%s is not in go.mod", library[1])
		}
	}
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
			if name != "scenarios" && !hasTest(t, name) {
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
