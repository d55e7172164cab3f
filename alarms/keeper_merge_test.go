package alarms

import (
	"reflect"
	"slices"
	"testing"
	"time"
)

func TestFieldsMergeWithoutBeingKnown(t *testing.T) {
	type inner struct{ Ours, Theirs, Both int }
	type future struct {
		inner
		Notes        []string
		Since, Never time.Duration
		unsaved      int
	}
	base := future{Notes: []string{"kept", "removed"}, Since: 1}
	ours := future{inner{Ours: 1, Both: 1}, []string{"kept", "removed", "ours"}, 2, 0, 1}
	theirs := future{inner{Theirs: 2, Both: 2}, []string{"kept", "theirs"}, 3, 0, 2}
	conflicts := mergeFields(&base, &ours, &theirs)
	shiftMoments(reflect.ValueOf(&ours), 10)
	if want := (future{inner{1, 2, 1}, []string{"kept", "ours", "theirs"}, 12, 0, 1}); !reflect.DeepEqual(ours, want) || !slices.Equal(conflicts, []string{"Both"}) {
		t.Errorf("got %+v, with conflicts in %v", ours, conflicts)
	}
}
