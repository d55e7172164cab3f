package station

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"plethora/contracts"
)

var rewrite = flag.Bool("rewrite", false, "write the page's table of quantities")

// The page has no build step, so its copy of the table is written here.
func TestThePageHasTheTableOfQuantities(t *testing.T) {
	const path = "web/quantities.js"
	want := "// The measured values. Do not edit: go test ./station -run Quantities -rewrite writes this\n" +
		"// file from contracts/quantity.go.\n\n/** @type {Quantity[]} */\nexport const QUANTITIES = [\n"
	subscript := strings.NewReplacer("2", "₂").Replace
	for _, q := range contracts.Quantities {
		want += fmt.Sprintf("  { name: '%s', prefix: '%s', label: '%s', short: '%s', unit: '%s', highest: %g, essential: %t },\n",
			q.Name, q.Prefix, subscript(q.Label), subscript(q.Short), q.Unit, q.Highest, q.Essential)
	}
	want += "];\n"
	if *rewrite {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s is out of date (%v); run this test with -rewrite", path, err)
	}
}

func TestTheAPIHasEveryQuantity(t *testing.T) {
	r := newRig(t)
	r.tell()
	r.read(0, func(reading *contracts.Reading) {
		for i, q := range contracts.Quantities {
			*q.Of(&reading.Vitals[0]) = contracts.Measure{Value: float64(20 + i), Quality: contracts.Good}
		}
	})
	bed := get[[]object](r, "/api/v1/beds")[0]
	for i, q := range contracts.Quantities {
		if bed[q.Name] != float64(20+i) || bed[q.Prefix+"_quality"] != "good" {
			t.Errorf("%s is %v and %v", q.Name, bed[q.Name], bed[q.Prefix+"_quality"])
		}
	}
}
