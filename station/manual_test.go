package station

import (
	"cmp"
	"io/fs"
	"regexp"
	"strings"
	"testing"

	"plethora/docs"
)

func TestEveryLinkWithinTheServedManualLeadsSomewhere(t *testing.T) {
	r := newRig(t)
	served := map[string]string{}
	names, _ := fs.Glob(docs.Files, "*")
	for _, name := range names {
		served[name] = r.want(200, "", "GET /manual/"+name, "").Body.String()
	}
	if !strings.Contains(served["manual.md"], "<table>") || !strings.HasPrefix(served["station.png"], "\x89PNG") {
		t.Fatal("the manual lacks its tables or pictures")
	}
	link := regexp.MustCompile(`(?:href|src)="([\w.-]*)(?:#([^"]*))?"`)
	for name, page := range served {
		for _, to := range link.FindAllStringSubmatch(page, -1) {
			target, found := served[cmp.Or(to[1], name)]
			if !found || to[2] != "" && !strings.Contains(target, `id="`+to[2]+`"`) {
				t.Errorf("%s: %s leads nowhere", name, to[0])
			}
		}
	}
	r.want(404, "", "GET /manual/docs.go", "")
}
