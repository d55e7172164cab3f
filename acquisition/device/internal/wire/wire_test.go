package wire

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"plethora/contracts"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func decode(protocol string, chunks ...[]byte) (all []Sample) {
	d := Find(protocol).NewDecoder()
	for _, chunk := range chunks {
		all = append(all, d.Decode(chunk)...)
	}
	return append(all, d.End()...)
}

// brief spells numbers as 97/140, with ? for questionable and - for none.
func brief(s Sample) string {
	if s.Kind == Light {
		return strings.TrimSpace(fmt.Sprintf("red %.0f ir %.0f %s", s.Red, s.IR, s.Reason))
	}
	if s.Kind == Pleth {
		return strings.TrimSpace(fmt.Sprintf("pleth %.0f %s", s.Pleth, s.Reason))
	}
	show := func(m contracts.Measure) string {
		return []string{"-", fmt.Sprint(m.Value, "?"), fmt.Sprint(m.Value)}[m.Quality]
	}
	text := show(s.Vitals.SpO2) + "/" + show(s.Vitals.Pulse)
	if s.Vitals.Perfusion > 0 {
		text += fmt.Sprint(" PI ", s.Vitals.Perfusion)
	}
	if s.Vitals.BatteryLow {
		text += " battery"
	}
	return strings.TrimSpace(text + " " + string(s.Vitals.Reason))
}

// noninPacketOf is a packet in format 2 or 7, with the status of every frame and its first slots.
func noninPacketOf(format int, status byte, slots ...byte) (data []byte) {
	for i, slot := range append(slots, make([]byte, noninPacket-len(slots))...) {
		f := []byte{1, status, 128, slot}
		if format == 7 {
			f = []byte{status, 128, 0, slot}
		}
		if i == 0 {
			f[2/format] |= noninFirst
		}
		data = append(append(data, f...), f[0]+f[1]+f[2]+f[3])
	}
	return data
}

func masimoLine(values, alarm, status string) []byte {
	return []byte("03/04/25 10:00:00 SN=0000000042 " + values + " DESAT=-- ALARM=" + alarm + " EXC=" + status + "\r\n")
}

func nellcorLine(rest string) []byte { return []byte("04-MAR-25 10:00:00    " + rest + "\r\n") }

var examples = []struct {
	protocol string
	data     []byte
	want     string
}{
	{"contec", unhex("01 E8 84 93 92 8C E1 FF FF"), "97/140"},
	{"contec", unhex("01 A0 84 93 82 C8 E1 F4 81"), "97/72 PI 5"},
	{"contec", unhex("01 E8 84 93 92 FF FF FF FF"), "-/- searching"},
	{"contec", unhex("01 E0 84 93 92 80 80 FF FF"), "-/- searching"},
	{"contec", unhex("01 E1 84 93 92 C8 E1 FF FF"), "-/- probe_off"},
	{"contec", unhex("01 E2 84 93 92 C8 E1 FF FF"), "97?/72? searching"},
	{"contec", unhex("01 E0 94 93 92 C8 E1 FF FF"), "-/- no_pulse"},
	{"contec-legacy", unhex("C5 40 48 0C 61"), "97/140"},
	{"contec-legacy", unhex("A5 11 08 48 52"), "82/72"}, // SpO2 is falling
	{"contec-legacy", unhex("80 13 10 00 00"), "-/- probe_off"},
	{"bci", unhex("A5 11 08 48 52"), "-/- probe_disconnected"},
	{"bci", unhex("80 00 50 7F 7F"), "-/- probe_off"},
	{"bci", unhex("85 20 48 7F 7F"), "-/- searching"},
	{"nonin", noninPacketOf(2, 0x80, 1, 12, 97), "97/140"},
	{"nonin", noninPacketOf(7, 0x82, 2, 44, 97, 0, 0, 0, 0, 1), "97/300 battery"},
	{"nonin", noninPacketOf(7, 0x80, 3, 127, 127), "-/- searching"},
	{"nonin", noninPacketOf(7, 0x88, 3, 127, 127), "-/- probe_off"},
	{"nonin", noninPacketOf(2, 0xC8, 3, 127, 127), "-/- probe_disconnected"},
	{"nonin", noninPacketOf(2, 0xA0, 0, 72, 97), "97?/72? motion"},
	{"nonin", noninPacketOf(2, 0x90, 0, 72, 97), "97?/72? poor_signal"},
	{"nonin", noninPacketOf(2, 0x84, 0, 72, 97), "97?/72? low_perfusion"},
	{"nonin", noninPacketOf(2, 0x86, 0, 72, 97), "97/72"},
	{"masimo", masimoLine("SPO2=089% BPM=090 PI=04.96%", "0040", "000800"), "89/90 PI 4.96 battery"},
	{"masimo", masimoLine("SPO2=000% BPM=000 PI=00.00%", "0000", "000800"), "-/- searching"},
	{"masimo", masimoLine("SPO2=097% BPM=080", "0000", "000820"), "-/- probe_off"},
	{"masimo", masimoLine("SPO2=097% BPM=080", "0000", "000804"), "97?/80? low_perfusion"},
	{"masimo", masimoLine("SPO2=097% BPM=080", "0000", "000840"), "97?/80? ambient_light"},
	{"masimo", masimoLine("SPO2=---% BPM=---", "0000", "010000"), "-/- probe_fault"},
	{"masimo", []byte("SPO2=097% BPM=164 PI=11.82% ALARM=20 EXC=800\n\r"), "97/164 PI 11.82"},
	{"nellcor", nellcorLine("79*    166*     18       SL PH XY"), "79/166"},
	{"nellcor", nellcorLine("97      66      18    MO LB"), "97?/66? battery motion"},
	{"nellcor", nellcorLine(" 0*      0*    ---    PS LP"), "-/- no_pulse"},
	{"nellcor", nellcorLine("---    ---     ---    SD"), "-/- probe_disconnected"},
	{"protocentral", unhex("0A FA 0A 00 02 A0 86 01 00 80 38 01 00 62 48 00 0B"), "red 80000 ir 100000"},
	{"protocentral", unhex("0A FA 0A 00 02 0A FA 00 00 00 0B 00 00 00 00 00 0B"), "red 2816 ir 64010"},
	{"protocentral", unhex("0A FA 14 00 02 00000000 00801A06 80380100 00000000 00000000 00 0B"), "red 80000 ir 100000"}, // HealthyPi 3
	{"protocentral", unhex("0A FA 14 00 02 00000000 00840100 80380100 00000000 00000000 00 0B"), "red 80000 ir 99328"},
	{"protocentral", unhex("0A FA 16 00 02 00000000 00000000 00 01000000 02000000 0000 00 00 00 00 0B"), "red 1 ir 2"},
	{"protocentral", unhex("0A FA 13 00 04 0100 0200 0300 0400 0500 0600 0700 0800 0000 00 00 0B"), "pleth -8"},
	{"text", []byte(" R[118000] IR[131000] G[0] Hz[99.87]\r\n"), "red 118000 ir 131000"},
	{"text", []byte("red=118000, ir=131000, HR=-999, HRvalid=0, SPO2=14, SPO2Valid=1\n"), "red 118000 ir 131000"},
	{"text", []byte("red=90000, ir=120000, ambient=10000\n"), "red 90000 ir 120000"},
	{"text", []byte("red=90000, ir=120000, ambient=20000\n"), "red 90000 ir 120000 ambient_light"},
	{"text", []byte("IR=900, BPM=71.43, Avg BPM=70 No finger?\n"), "pleth -900 probe_off"},
	{"text", []byte("131000\n"), "pleth -131000"},
	{"text", []byte("IR,Red\n131000,118000\n"), "red 118000 ir 131000"},
	{"text", []byte("red;ir;state\n118000;131000;ok\n"), "red 118000 ir 131000"},
	{"text", []byte("17\t118000\t131000\n"), "red 118000 ir 131000"},
	{"text", []byte("12:00:00.120 -> Red: 118000\tIR: 131000\n"), "red 118000 ir 131000"},
	{"text", []byte(`{"red": 118000, "ir": 131000}` + "\n"), "red 118000 ir 131000"},
}

func TestExamples(t *testing.T) {
	for _, e := range examples {
		data := bytes.Repeat(e.data, 10)
		samples := decode(e.protocol, data)
		if len(samples) < 10 || brief(samples[len(samples)-1]) != e.want {
			t.Errorf("%s %s: want %s, got %d samples: %+v", e.protocol, Excerpt(e.data), e.want, len(samples), samples[max(len(samples)-1, 0):])
		}
		if got := Guess(data); got == nil || got.Alike() != Find(e.protocol).Alike() {
			t.Errorf("%s %s is taken for %+v", e.protocol, Excerpt(e.data), got)
		}
	}
}

// Wherever a capture begins, and whatever came before, it ends in the same place.
func TestEveryStartFindsItsWay(t *testing.T) {
	for _, e := range examples {
		for from := range len(e.data) {
			samples := decode(e.protocol, noise(from, 50), bytes.Repeat(e.data, 12)[from:])
			if len(samples) < 10 || brief(samples[len(samples)-1]) != e.want {
				t.Errorf("%s %s from byte %d: %d samples", e.protocol, Excerpt(e.data), from, len(samples))
			}
		}
	}
}

func noise(seed, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(data)
	return data
}

func TestNoiseGivesNoSamples(t *testing.T) {
	data := noise(1, 1<<20)
	for _, p := range Protocols {
		if samples := decode(p.Name, data); len(samples) > 0 {
			t.Errorf("%s finds %d samples in noise", p.Name, len(samples))
		}
	}
	if p := Guess(data[:1<<14]); p != nil {
		t.Errorf("noise is taken for %s", p.Name)
	}
}

// Without a checksum, one changed or lost byte must still not make a number.
func TestOneDamagedByteMakesNoNumber(t *testing.T) {
	for protocol, packet := range map[string][]byte{
		"contec": unhex("01 E8 84 93 92 8C E1 FF FF"), "bci": unhex("C5 40 48 0C 61"), "nonin": noninPacketOf(7, 0x80, 1, 12, 97),
	} {
		clean := bytes.Repeat(packet, 10)
		for at := range packet {
			damaged := [][]byte{slices.Delete(slices.Clone(packet), at, at+1), slices.Clone(packet), slices.Clone(packet)}
			damaged[1][at] ^= 0x08
			damaged[2][at] ^= 0x40
			for _, d := range damaged {
				for _, s := range decode(protocol, clean, d, clean) {
					if v := s.Vitals; v.SpO2.Quality != contracts.None && (v.SpO2.Value != 97 || v.Pulse.Value != 140) {
						t.Fatalf("%s, damaged at byte %d, gives %s", protocol, at, brief(s))
					}
				}
			}
		}
	}
}

func TestNoninDropsAPacketThatLacksAFrame(t *testing.T) {
	packet := noninPacketOf(2, 0x80, 0, 72, 97, 52)
	short := slices.Delete(slices.Clone(packet), 5, 10) // 97 would be the pulse, and 52 the SpO2
	samples := decode("nonin", packet, bytes.Repeat(short, 5))
	if held, last := brief(samples[60]), brief(samples[len(samples)-1]); held != "97/72" || last != "-/- searching" {
		t.Errorf("got %s, then %s", held, last)
	}
}

func TestALostPulseIsToldFromTheFirstSearch(t *testing.T) {
	nonin := func(status byte, slots ...byte) []byte { return bytes.Repeat(noninPacketOf(2, status, slots...), 5) }
	masimo := func(status string) []byte { return masimoLine("SPO2=---% BPM=---", "0000", status) }
	for protocol, c := range map[string]struct{ pulse, search, disturbed, off []byte }{
		"nonin":  {nonin(0x80, 0, 72, 97), nonin(0x90, 3, 127, 127), nonin(0xB0, 3, 127, 127), nonin(0x98, 3, 127, 127)},
		"masimo": {masimoLine("SPO2=097% BPM=072", "0000", "000800"), masimo("000808"), masimo("000818"), masimo("000828")},
	} {
		for name, story := range map[string][][]byte{
			"lost": {c.pulse, c.search}, "never found": {c.search}, "disturbed": {c.pulse, c.disturbed},
			"taken off": {c.pulse, c.off}, "put on again": {c.pulse, c.off, c.search},
		} {
			samples := decode(protocol, story...)
			if last := samples[len(samples)-1]; (last.Vitals.Reason == contracts.ReasonNoPulse) != (name == "lost") {
				t.Errorf("%s, %s: got %s", protocol, name, brief(last))
			}
		}
	}
}

func TestDamagedLinesAreNoSamples(t *testing.T) {
	whole := string(masimoLine("SPO2=097% BPM=080", "0000", "000820"))
	for _, line := range []string{
		strings.Replace(whole, "097", "07", 1), whole[40:], whole[:50] + whole, whole[:len(whole)-4], strings.Repeat("x", 600) + whole,
	} {
		if samples := decode("masimo", []byte(line)); len(samples) > 0 {
			t.Errorf("%q gives %s", line, brief(samples[0]))
		}
	}
}

func TestTextCountsLostSamplesButNotMessages(t *testing.T) {
	const line = "red=118000, ir=131000\r\n"
	run := strings.Repeat(line, 5)
	for between, want := range map[string]int{
		"Temperature=31.5\r\n": 0, "ets Jun  8 2016 00:22:57\r\n": 0, "red=118000, ir=13\xff00\r\n": 1,
		"8000, ir=131000\r\n": 1, "red=11red=118000, ir=131000\r\n": 1, "red=118000, ir=0\r\n": 1,
	} {
		samples := decode("text", []byte("Initializing...\r\n1\r\n"+run+between+run+line[:18]))
		if len(samples) != 10 || samples[5].Lost != want || slices.ContainsFunc(samples, func(s Sample) bool { return s.IR != 131000 }) {
			t.Errorf("with %q: got %+v", between, samples)
		}
	}
	numbered := decode("text", []byte("97\t5\t6\n98\t5\t6\n99\t5\t6\n0\t5\t6\n3\t5\t6\n"))
	if len(numbered) != 5 || numbered[3].Lost != 0 || numbered[4].Lost != 2 {
		t.Errorf("numbered lines: got %+v", numbered)
	}
}

// FuzzDecoders wants the same, valid, samples however the bytes are split.
func FuzzDecoders(f *testing.F) {
	for _, e := range examples {
		f.Add(bytes.Repeat(e.data, max(2, 100/len(e.data))), uint8(3))
	}
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		for _, p := range Protocols {
			samples := decode(p.Name, data)
			if split := decode(p.Name, slices.Collect(slices.Chunk(data, int(size)+1))...); !reflect.DeepEqual(samples, split) {
				t.Fatalf("%s gives %+v whole, but %+v split", p.Name, samples, split)
			}
			for _, s := range samples {
				frame := contracts.Frame{
					Stamp: contracts.Stamp{Bed: "1", Count: 3, Rate: 1}, Pleth: []float32{s.Red, s.IR, s.Pleth}, Reported: []contracts.Vitals{s.Vitals},
				}
				if err := frame.Validate(); err != nil || s.Lost < 0 || s.Lost > maxLost {
					t.Fatalf("%s gives %+v (%v)", p.Name, s, err)
				}
			}
		}
	})
}
