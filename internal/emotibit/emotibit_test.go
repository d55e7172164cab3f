package emotibit

import (
	"fmt"
	"strings"
	"testing"
)

const example = `900,1,1,RB,1,100,2026-03-01_08-00-00-000000
1000,2,2,PI,1,100,110,111
1000,3,2,PR,1,100,20,21
1000,4,2,PG,1,100,3,4
990,5,1,EA,1,100,0.03
1040,6,1,PI,1,100,112
1040,7,2,PR,1,100,22
1080,8,1,PR,1,100,23
1080,9,1,PI,1,100,113
`

func listed(text string) string {
	r := NewReader(strings.NewReader(text))
	var all strings.Builder
	for {
		s, err := r.Next()
		if err != nil {
			return fmt.Sprint(all.String(), err, ", damaged ", r.Damaged, " from ", r.FirstDamaged)
		}
		fmt.Fprint(&all, s.Milliseconds, s.Light, " ")
	}
}

func TestReading(t *testing.T) {
	const samples = "960 [20 110 3] 1000 [21 111 4] 1040 [NaN 112 NaN] 1080 [23 113 NaN] "
	for text, want := range map[string]string{
		example: samples + "EOF, damaged 1 from 7",
		strings.NewReplacer(",", ";", "\n", ";;\r\n").Replace(example): samples + "EOF, damaged 1 from 7",
		strings.ReplaceAll(example, "\n", "\r"):                        samples + "EOF, damaged 1 from 7",
		example + "1160,10,1,pi,1,100,114\n":                           samples + "EOF, damaged 2 from 7",
		example + "1160,10,2,PI,1,100,114":                             samples + "the file is cut off in line 10, damaged 1 from 7",
		example + "1160,10,2,PI,1,100,114,11":                          samples + "the file is cut off in line 10, damaged 1 from 7",
	} {
		if got := listed(text); got != want || !Detect([]byte(text)) {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	for _, other := range []string{"time,red,ir\n1,2,3\n", strings.Repeat("1,97,60,OK,1,100,5\n2,97,60,PI,1,100,5\n", 5)} {
		if Detect([]byte(other)) {
			t.Errorf("%q passes for an EmotiBit's", other)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(example)
	f.Fuzz(func(t *testing.T, text string) {
		Detect([]byte(text))
		if n := strings.Count(listed(text), "["); 2*n > len(text) {
			t.Errorf("%d bytes gave %d samples", len(text), n)
		}
	})
}
