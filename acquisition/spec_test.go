package acquisition_test

import (
	"fmt"
	"strings"
	"testing"

	"plethora/acquisition"
	"plethora/internal/yamlfile"
)

func TestARecordingsBadOptionGetsItsLine(t *testing.T) {
	for option, want := range map[string]string{
		"rate: -5":            "line 3: rate: -5 is out of range",
		"columns: {blue: ch}": `line 3: columns: "blue" is not a role`,
		"rate: 62.5":          "<nil>",
	} {
		err := yamlfile.Parse([]byte("recording:\n  file: a.csv\n  "+option), "", new(acquisition.Spec))
		if !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", option, err, want)
		}
	}
}
