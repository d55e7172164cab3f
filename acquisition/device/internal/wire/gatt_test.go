package wire

import (
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
)

func viatomAnswer(data string) []byte {
	answer := unhex("55 00 FF 0000 0D00" + data)
	return append(answer, crc8(answer))
}

var notifications = []struct {
	profile string
	value   []byte
	want    string // empty for no sample
}{
	{"ble-plx", unhex("00 6200 4800"), "98/72"},
	{"ble-plx", unhex("00 D4F3 D5F2"), "98/72.5"},
	{"ble-plx", unhex("1F 6200 4800 5000 5000 5100 5100 8000 000000 FAE0"), "98/72 PI 2.5"},
	{"ble-plx", unhex("08 FF07 FF07 000800"), "-/- probe_off"},
	{"ble-plx", unhex("00 FE07 0208"), "-/- searching"},
	{"ble-plx", unhex("00 0008 0108"), "-/- searching"},
	{"ble-plx", unhex("08 6200 4800 008000"), "-/- probe_disconnected"},
	{"ble-plx", unhex("08 6200 4800 800000"), "-/- no_pulse"},
	{"ble-plx", unhex("08 6200 4800 200000"), "98?/72? low_perfusion"},
	{"ble-plx", unhex("08 6200 4800 010000"), "98?/72? poor_signal"},
	{"ble-plx", unhex("04 6200 4800 4000"), "98?/72? searching"},
	{"ble-plx", unhex("04 6200 4800 0040"), "98?/72? poor_signal"},
	{"ble-plx", unhex("04 6200 4800 0020"), "-/- searching"},
	{"ble-plx", unhex("04 6200 4800 0080"), "-/- poor_signal"},
	{"ble-plx", unhex("04 6200 4800 0002"), "not live"},
	{"ble-plx", unhex("05 6200 4800 6200 4800 0004"), "not live"},
	{"ble-plx", unhex("04 6200 4800 0008"), "not live"},
	{"ble-plx", unhex("0C 6200 4800 0000 0008"), ""},
	{"ble-nonin", unhex("0A 15 1E 00FA 0007 61 012C"), "97/300 PI 2.5"},
	{"ble-nonin", unhex("0A 32 16 0014 0007 61 0048"), "97?/72? PI 0.2 battery low_perfusion"},
	{"ble-nonin", unhex("0A 18 1E 0000 0007 7F 01FF"), "-/- searching"},
	{"ble-nonin", unhex("0A 00 1E 00FA 0007 61 0048"), "-/- probe_off"},
	{"ble-nonin", unhex("0A 15 1E 00FA 0007 61 00"), ""},
	{"ble-viatom", viatomAnswer("61 4800 00000000 50 00 00 20 01 00"), "97/72"},
	{"ble-viatom", viatomAnswer("61 0401 00000000 0A 00 00 20 01 00"), "97/260 battery"},
	{"ble-viatom", viatomAnswer("FF FFFF 00000000 0A 01 00 00 00 00"), "-/- probe_off"},
	{"ble-viatom", viatomAnswer("61 4800 00000000 50 00 00 20 00 00"), "-/- probe_off"},
	{"ble-viatom", viatomAnswer("00 0000 00000000 50 00 00 00 01 00"), "-/- searching"},
	{"ble-berrymed", slices.Repeat(unhex("C5 40 48 0C 61"), 8), "97/140"},
}

func TestNotifications(t *testing.T) {
	for _, n := range notifications {
		p, got := FindProfile(n.profile), ""
		for _, s := range p.NewDecoder().Notify(p.Measurement, n.value) {
			got = brief(s)
			if s.NotLive != "" {
				got = "not live"
			}
		}
		if got != n.want {
			t.Errorf("%s % X: got %q, want %q", n.profile, n.value, got, n.want)
		}
	}
}

func TestViatomsCRCIsChecked(t *testing.T) {
	if crc8(viatomAskLive[:7]) != 0x1B {
		t.Error("the CRC differs from that of the published request")
	}
	answer := viatomAnswer("61 4800 00000000 50 00 00 20 01 00")
	for at := range answer {
		damaged, d := slices.Clone(answer), FindProfile("ble-viatom").NewDecoder()
		damaged[at] ^= 0x04
		if got := len(d.Decode(damaged)) + 10*len(d.Decode(answer[:20])) + 100*len(d.Decode(answer[20:])); got != 100 {
			t.Errorf("damaged at byte %d, then whole in two parts: the samples number %03d, last first", at, got)
		}
	}
}

func TestNoninsCountersAndState(t *testing.T) {
	d := FindProfile("ble-nonin").NewDecoder()
	first := d.Notify(noninLENumbers, unhex("0A 15 1E 00FA FFFF 61 0048"))[0]
	second := d.Notify(noninLENumbers, unhex("0A 18 1E 0000 0000 7F 01FF"))[0]
	if second.Clock.Sub(first.Clock) != time.Second || brief(second) != "-/- no_pulse" {
		t.Errorf("got %+v after %+v", second, first)
	}
	d.Notify(noninLEState, unhex("07 01 01 00 50 0000"))
	if got := brief(d.Notify(noninLENumbers, unhex("0A 00 1E 0000 0001 7F 01FF"))[0]); got != "-/- probe_disconnected" {
		t.Errorf("with no sensor: got %s", got)
	}
	var got []int
	for _, counter := range []string{"FFFF", "0000", "0000", "0002"} {
		for i, s := range d.Notify(noninLEPleth, unhex("35"+strings.Repeat("8001", 25)+counter)) {
			if i == 0 && s.Pleth == 0x8001 {
				got = append(got, s.Lost)
			}
		}
	}
	if !slices.Equal(got, []int{0, 0, 25}) {
		t.Errorf("the packets follow gaps of %v", got)
	}
}

// FuzzNotifications sends two values to every characteristic of every profile.
func FuzzNotifications(f *testing.F) {
	for _, n := range notifications {
		f.Add(n.value, unhex("35"+strings.Repeat("8001", 26)))
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, p := range Profiles {
			d := p.NewDecoder()
			for _, value := range [][]byte{first, second, first} {
				for _, characteristic := range append([]string{p.Measurement}, p.Extras...) {
					for _, s := range d.Notify(characteristic, value) {
						frame := contracts.Frame{Stamp: contracts.Stamp{Bed: "1", Count: 1, Rate: 1}, Pleth: []float32{s.Pleth}, Reported: []contracts.Vitals{s.Vitals}}
						if err := frame.Validate(); err != nil || s.Lost < 0 || s.Lost > maxLost*noninPacket {
							t.Fatalf("%s gives %+v (%v)", p.Name, s, err)
						}
					}
				}
			}
		}
	})
}
