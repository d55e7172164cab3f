package stamping_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/stamping"
)

// Each script has a word for each second: "A" is a status of stay A, which has been
// in the bed since the script first named it; "(A)" is the same unheard, without a
// bus; "-" is a silent alarm service; "A<D" is A, to which D was joined; "B?" is in doubt
// about A. Then a sample is taken and stamped.
func TestStamps(t *testing.T) {
	for name, c := range map[string]struct{ script, want string }{
		"a change that is heard":           {"A A B B", "A A B B"},
		"a silent alarm service":           {"A - - - - - - A", "A A A A A A A A"},
		"a doubt after its silence":        {"A - - - - - - - - - - B?", "A A A A A A A A A A A B"},
		"a change after its silence":       {"A - - - - - - - - - - B", "A A A A A A A A A A A B-A[0.0,10.5]"},
		"a cut without a change":           {"A (A) (A) (A) (A) (A) A", "A A A A ?1 ?1 A+?1"},
		"a cut with a change":              {"A (A) (B) (B) (B) (B) B", "A A A A ?1 ?1 B+?1-A[2.0,3.5]"},
		"a change late in a cut":           {"A (A) (A) (A) (A) (B) B", "A A A A ?1 ?1 B-A[0.0,3.5]"},
		"a patient who left and came back": {"A (B) (B) (B) (B) (A') A'", "A A A A ?1 ?1 A-A[0.0,3.5]"},
		"a start without the alarms":       {"(A) - A", "?1 ?1 A+?1"},
		"a join":                           {"D D A<D A<D", "D D A+D A+D"},
		"a join during a cut":              {"D (D) (D) (A<D) (A<D) (A<D) A<D", "D D D D ?1 ?1 A+?1"},
		"a change after a join":            {"D A<D B", "D A+D B"},
		"the same, with a change":          {"(A) (B) B", "?1 ?1 B"},
	} {
		t.Run(name, func(t *testing.T) {
			bed, began := stamping.New("?"), map[string]time.Duration{}
			var got []string
			var cut time.Duration
			for i, word := range strings.Fields(c.script) {
				now, stay := time.Hour+time.Duration(i)*time.Second, strings.Trim(word, "()")
				_, joined, _ := strings.Cut(stay, "<")
				if began[stay] == 0 {
					began[stay] = cmp.Or(began[joined], now-time.Millisecond)
				}
				if cut >= 3*time.Second {
					bed.OutOfTouch(now)
				}
				if word != stay {
					cut += time.Second
				} else if word != "-" {
					cut = 0
					status := contracts.Status{Stay: stay[:1], Joined: joined, StaySeconds: (now - began[stay]).Seconds()}
					if strings.HasSuffix(stay, "?") {
						status.LastHeld = &contracts.LastHeld{Stay: "A"}
					}
					bed.Hear(now, 0, &status)
				}
				f := contracts.Frame{Stamp: contracts.Stamp{Index: int64(2*i + 1), Count: 1, Rate: 2}}
				bed.Stamp(now+time.Second/2, 0, &f)
				stamp := f.Stay
				if f.Joins != "" {
					stamp += "+" + f.Joins
				}
				if d := f.Disowns; d != nil {
					stamp += fmt.Sprintf("-%s[%.1f,%.1f]", d.Stay, d.Since, d.Until-0.05)
				}
				got = append(got, stamp)
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("got  %s\nwant %s", strings.Join(got, " "), c.want)
			}
		})
	}
}

func TestBufferedSamplesGetTheStayOfTheirOwnTime(t *testing.T) {
	bed := stamping.New("?")
	bed.Hear(time.Minute, 0, &contracts.Status{Stay: "A", StaySeconds: 60})
	bed.Hear(time.Minute+time.Second, 0, &contracts.Status{Stay: "B", StaySeconds: 0.001})
	for age, want := range map[time.Duration]string{2 * time.Second: "A", 0: "B"} {
		f := contracts.Frame{Stamp: contracts.Stamp{Count: 1, Rate: 1}}
		bed.Stamp(time.Minute+2*time.Second, age, &f)
		if f.Stay != want {
			t.Errorf("a sample from %v ago got %q", age, f.Stay)
		}
	}
}
