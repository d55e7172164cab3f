package verify

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/testenv"
)

var update = flag.Bool("update", false, "rewrite the tables of docs/manual.md and docs/response.md")

func settingsTable(t *testing.T) [][]string {
	factory, err := alarms.Presets(nil)
	if err != nil {
		t.Fatal(err)
	}
	var f finding
	f.row("Setting", "Range", allPresets[0], allPresets[1], allPresets[2], allPresets[3])
	for _, r := range contracts.SettingRanges {
		row := []any{r.Label, strings.TrimSpace(fmt.Sprintf("%d–%d %s", r.Lowest, r.Highest, r.Unit))}
		for _, name := range allPresets {
			value := "0"
			for _, change := range new(contracts.Settings).Changes(factory[name]) {
				if change.Key == r.Key {
					value = change.New
				}
			}
			row = append(row, value)
		}
		f.row(row...)
	}
	return f.table
}

func markdown(table [][]string) (text string) {
	for i, row := range table {
		text += "| " + strings.Join(row, " | ") + " |\n"
		if i == 0 {
			text += strings.Repeat("|---", len(row)) + "|\n"
		}
	}
	return text
}

// alike allows the last digit of a measured figure to differ by one, as rounding
// may make it on another processor.
func alike(a, b string) bool {
	return slices.EqualFunc(strings.Fields(a), strings.Fields(b), func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		_, decimals, _ := strings.Cut(a, ".")
		return a == b || errX == nil && errY == nil && math.Abs(x-y) < 1.5*math.Pow10(-len(decimals))
	})
}

func TestTheManualGivesTheMeasuredFigures(t *testing.T) {
	t.Parallel()
	all, _ := offlineResults()
	tables := map[string][][]string{"Settings": settingsTable(t)}
	for _, c := range all {
		tables[c.Name] = c.Table
	}
	checkTables(t, "manual.md", tables, "Settings")
	checkTables(t, "response.md", tables, "Pulse range", "Low perfusion", "Motion", "Response time", "Delays of pulse alarms")
}

func checkTables(t *testing.T, file string, tables map[string][][]string, names ...string) {
	path := filepath.Join(testenv.Root(t), "docs", file)
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range names {
		at := regexp.MustCompile(`(?s)<!-- ` + name + ` -->\n(.*?)<!-- end -->`).FindSubmatchIndex(page)
		if at == nil {
			t.Fatalf("%s has no table %q", file, name)
		}
		have, want := string(page[at[2]:at[3]]), "\n"+markdown(tables[name])+"\n"
		if !*update && have != want && (name == "Settings" || !alike(have, want)) {
			t.Errorf("the manual's table %q is out of date; run go test ./study/verify -run Manual -update. It is now:%s", name, want)
		}
		page = slices.Concat(page[:at[2]], []byte(want), page[at[3]:])
	}
	if *update {
		if err := os.WriteFile(path, page, 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
