package wfdb

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"plethora/internal/testenv"
)

// compressed has the reference encoder pack little-endian samples.
func compressed(t testing.TB, raw []byte, channels, bits int, options ...string) string {
	t.Helper()
	encode := exec.Command(testenv.Command(t, "flac"), append(options, "--silent", "--stdout", "--no-padding", "--force-raw-format", "--endian=little", "--sign=signed",
		"--sample-rate=96000", fmt.Sprint("--channels=", channels), fmt.Sprint("--bps=", bits), "-")...)
	encode.Stdin = bytes.NewReader(raw)
	packed, err := encode.Output()
	if err != nil {
		t.Fatal(err)
	}
	return string(packed)
}

func TestReadingWhatTheReferenceFLACEncoderWrote(t *testing.T) {
	const frames, perFrame, skipped = 3000, 3, 5
	random := rand.New(rand.NewPCG(1, 2))
	for _, bits := range []int{8, 16, 24} {
		for channels := 1; channels <= 3; channels++ {
			var raw []byte
			var want []string
			sums := make([]int16, channels)
			for i := -skipped; i < frames*perFrame; i++ {
				var v int
				for c := range channels {
					v = int(math.Ldexp(0.8*math.Sin(float64(i)/20)+0.05*random.Float64(), bits-1))
					if i == 77 || i > 4000 && i < 8300 { // the invalid sample, alone and as a flat line
						v = -1 << (bits - 1)
					}
					raw = append(raw, []byte{byte(v), byte(v >> 8), byte(v >> 16)}[:bits/8]...)
					if i >= 0 {
						sums[c] += int16(v)
					}
				}
				if v == -1<<(bits-1) {
					want = append(want, fmt.Sprintf("%g:NaN", float64(i)/perFrame))
				} else if i >= 0 {
					want = append(want, fmt.Sprintf("%g:%g", float64(i)/perFrame, float64(v)))
				}
			}
			header := fmt.Sprintf("r %d 1 %d\n", channels, frames)
			for _, sum := range sums {
				header += fmt.Sprintf("d %dx%d+%d 1 %d 0 0 %d 0\n", 500+bits, perFrame, skipped, bits, sum)
			}
			data := compressed(t, raw, channels, bits, "--best")
			if got := listed("r.hea", header, "d", data); got != strings.Join(want, " ") {
				t.Errorf("%d channels of %d bits: got %.100s ... %s", channels, bits, got, got[max(0, len(got)-200):])
			}
			if got := listed("r.hea", header, "d", data[:len(data)-20]); !strings.Contains(got, "cut off") || !strings.HasPrefix(got, want[0]) {
				t.Errorf("cut off: got ... %s", got[max(0, len(got)-200):])
			}
			damaged := []byte(data)
			damaged[500] ^= 0x10
			if got := listed("r.hea", header, "d", string(damaged)); !strings.HasPrefix(strings.TrimPrefix(got, "reading "), `"d"`) {
				t.Errorf("damaged: got %.200s", got)
			}
		}
	}
}

func TestFLACThatIsRefused(t *testing.T) {
	small, flat := compressed(t, make([]byte, 400), 2, 16), compressed(t, make([]byte, 12<<20), 1, 8, "--lax", "--blocksize=65535")
	for _, c := range []struct{ header, data, want string }{
		{"r 1 1\nd 516", small, "it has 2 channels of 16 bits, and the header says 1 of 16"},
		{"r 2 1\nd 508\nd 508", small, "the header says 2 of 8"},
		{"r 2 1\nd 516\nd 516x2", small, "different rates"},
		{"r 1 1\nd 508+12000000", flat, "no recording does"},
	} {
		if got := listed("r.hea", c.header, "d", c.data); !strings.Contains(got, c.want) {
			t.Errorf("%q: got %.200s, want %s", c.header, got, c.want)
		}
	}
}

func FuzzFLAC(f *testing.F) {
	f.Add(compressed(f, []byte(strings.Repeat("a pulse, and more", 40)), 2, 16))
	f.Fuzz(func(t *testing.T, data string) {
		if got := listed("r.hea", "r 2 1 100\nd 516\nd 516", "d", data); strings.Contains(got, " 100:") {
			t.Errorf("read past the header's length: %s", got)
		}
	})
}
