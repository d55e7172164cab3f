package device

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
	"plethora/internal/mockbluez"
	"plethora/internal/testenv"
)

// The UUIDs are spelt out, so that a slip in the driver's own is noticed.
const (
	plxMeasurement = "00002a5f-0000-1000-8000-00805f9b34fb"
	noninNumbers   = "0aad7ea0-0d60-11e2-8e3c-0002a5d5c51b"
	noninPleth     = "ec0a883a-4d24-11e7-b114-b2f933d5fe66"
	berryStream    = "49535343-1e4d-4bd9-ba61-23c647249616"
	viatomAnswers  = "0734594a-a8e7-4b1a-a6b1-cd5243059a57"
	viatomRequests = "8b00ace7-eb0b-49b0-bbe9-9aee0a26e1a3"
)

func noninNumbersOf(second int, spo2 byte) []byte {
	return []byte{10, 0x15, 30, 0, 250, byte(second >> 8), byte(second), spo2, 0, 72}
}

func noninPlethOf(packet int) []byte {
	return binary.BigEndian.AppendUint16(append([]byte{53}, bytes.Repeat([]byte{0x80, byte(packet)}, 25)...), uint16(packet))
}

// wearer is a bed with a Bluetooth oximeter, on the real clock.
type wearer struct {
	*ward
	*mockbluez.Device
	driver string
	spo2   float64 // every wearer has another
	source *Source
}

// radioWard has one oximeter of each kind on one adapter.
type radioWard struct {
	t         *testing.T
	wearers   []*wearer
	plxStatus atomic.Uint32 // the measurement status; any but 0 comes with 100 %
}

func newRadioWard(t *testing.T, bluez *mockbluez.BlueZ) *radioWard {
	r := &radioWard{t: t}
	wear := func(driver string, spo2 float64, d *mockbluez.Device) *mockbluez.Device {
		d.Address = fmt.Sprintf("00:1C:05:00:00:%02X", int(spo2))
		source, err := Open(Config{Driver: driver, Port: strings.ToLower(blePrefix + d.Address)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { source.Close() })
		r.wearers = append(r.wearers, &wearer{newWard(t), d, driver, spo2, source})
		return bluez.Add(d)
	}
	// The values that BlueZ holds from earlier say 100 %.
	plx := wear("ble-plx", 91, &mockbluez.Device{Name: "Oximeter", Values: map[string][]byte{
		plxMeasurement: {0, 100, 0, 72, 0}, wire.StandardUUID("2a29"): []byte("Acme\x00"), wire.StandardUUID("2a25"): []byte("4711"),
	}})
	nonin3230 := wear("ble-nonin", 92, &mockbluez.Device{Values: map[string][]byte{noninNumbers: noninNumbersOf(0, 100), noninPleth: nil}, Locked: []string{noninPleth}})
	nonin3150 := wear("ble-nonin", 93, &mockbluez.Device{Values: map[string][]byte{noninNumbers: nil, noninPleth: nil}})
	berry := wear("ble-berrymed", 94, &mockbluez.Device{Values: map[string][]byte{berryStream: nil}})
	ring := &mockbluez.Device{Values: map[string][]byte{viatomAnswers: nil, viatomRequests: nil}}
	ring.Written = func(uuid string, value []byte) {
		if uuid != viatomRequests || fmt.Sprintf("%X", value) != "AA17E8000000001B" {
			t.Errorf("% X was written to %s", value, uuid)
		}
		ring.Notify(viatomAnswers, []byte{0x55, 0, 0xFF, 0, 0, 13, 0, 95, 72, 0, 0, 0, 0, 0, 80, 0, 0, 32, 1, 0})
		ring.Notify(viatomAnswers, []byte{0xB6}) // its CRC
	}
	wear("ble-viatom", 95, ring)

	var sending sync.WaitGroup
	t.Cleanup(sending.Wait)
	sending.Go(func() {
		start, ticks := time.Now(), time.Tick(40*time.Millisecond)
		for step := 0; t.Context().Err() == nil; step++ { // of 1/75 s
			for time.Since(start) < seconds(float64(step)/75) {
				<-ticks
			}
			if step%3 == 0 {
				berry.Notify(berryStream, bytes.Repeat([]byte{0x85, byte(step % 100), 8, 72, 94}, 4))
			}
			if step%25 == 0 {
				nonin3150.Notify(noninPleth, noninPlethOf(step/25))
			}
			if step%75 == 0 {
				status := r.plxStatus.Load()
				plx.Notify(plxMeasurement, []byte{4, 91 + flagIf(status != 0, 9), 0, 72, 0, byte(status), byte(status >> 8)})
				nonin3230.Notify(noninNumbers, noninNumbersOf(step/75, 92))
				nonin3150.Notify(noninNumbers, noninNumbersOf(step/75, 93))
			}
		}
	})
	return r
}

// await waits until each of the wearers has newly shown what is wanted. No bed
// may ever show another's value, or one that is not live.
func (r *radioWard) await(what string, wearers []*wearer, ok func(*wearer, contracts.Vitals) bool) {
	r.t.Helper()
	waiting := slices.Clone(wearers)
	defer func() {
		for _, w := range waiting {
			r.t.Logf("%s last showed %+v", w.driver, w.shown[max(len(w.shown)-1, 0):])
		}
	}()
	testenv.Eventually(r.t, time.Minute, what, func() bool {
		for _, w := range r.wearers {
			before := len(w.shown)
			w.take(0, w.source.Take(time.Now(), nil)...)
			for _, s := range w.shown[before:] {
				if s.SpO2.Quality != contracts.None && s.SpO2.Value != w.spo2 {
					r.t.Fatalf("%s shows %+v", w.driver, s)
				}
				if ok(w, s.Vitals) {
					waiting = slices.DeleteFunc(waiting, func(other *wearer) bool { return other == w })
				}
			}
		}
		return len(waiting) == 0
	})
}

func (r *radioWard) awaitNumbers() {
	r.t.Helper()
	r.await("good numbers", r.wearers, func(_ *wearer, v contracts.Vitals) bool {
		return v.SpO2.Quality == contracts.Good && v.Pulse == contracts.Measure{Value: 72, Quality: contracts.Good}
	})
}

func (r *radioWard) awaitFault(words string, wearers ...*wearer) {
	r.t.Helper()
	r.await("the fault "+words, wearers, func(_ *wearer, v contracts.Vitals) bool {
		return v.Reason == contracts.ReasonSourceFault && v.SpO2.Quality == contracts.None && strings.Contains(v.Detail, words)
	})
}

// TestBluetoothWard is one shift, whose steps each build on those before.
func TestBluetoothWard(t *testing.T) {
	bluez := mockbluez.NoBus(t)
	r := newRadioWard(t, bluez)
	all, plx, nonin3150 := r.wearers, r.wearers[0], r.wearers[2]

	r.awaitFault("D-Bus", all...)
	bluez.SetAdapter(mockbluez.Absent)
	bluez.StartBus()
	r.awaitFault("BlueZ is not running", all...)
	bluez.Start()
	r.awaitFault("no Bluetooth adapter", all...)
	plx.SetAway(true)
	bluez.SetAdapter(mockbluez.On)
	r.awaitFault("out of range", plx) // and never yet seen
	plx.SetAway(false)
	r.awaitNumbers()
	if got, want := plx.source.Device(), (contracts.Device{Driver: "ble-plx", Manufacturer: "Acme", Model: "Oximeter", Serial: "4711", AveragingOnDevice: true}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	r.await("numbers with a pleth", []*wearer{nonin3150}, func(w *wearer, v contracts.Vitals) bool {
		return v.SpO2.Quality == contracts.Good && len(w.frames[len(w.frames)-1].Pleth) > 0
	})

	r.plxStatus.Store(1 << 10)
	r.awaitFault("demonstration", plx)
	r.plxStatus.Store(1 << 9)
	r.awaitFault("stored", plx)
	r.plxStatus.Store(0)
	plx.SetBattery(10)
	r.await("a low battery", all[:1], func(_ *wearer, v contracts.Vitals) bool { return v.BatteryLow })

	for _, w := range all {
		w.SetAway(true)
	}
	r.awaitFault("its battery was low", plx)
	r.awaitFault("out of range", all[1:]...)
	for _, w := range all {
		w.SetAway(false)
	}
	r.awaitNumbers()

	for words, fault := range map[string]struct{ begin, end func() }{
		"BlueZ is not running": {bluez.Stop, bluez.Start},
		"D-Bus":                {bluez.StopBus, func() { bluez.StartBus(); bluez.Start() }},
		"no Bluetooth adapter": {func() { bluez.SetAdapter(mockbluez.Absent) }, func() { bluez.SetAdapter(mockbluez.On) }},
		"adapter is switched":  {func() { bluez.SetAdapter(mockbluez.Off) }, func() { bluez.SetAdapter(mockbluez.On) }},
	} {
		fault.begin()
		r.awaitFault(words, all...)
		fault.end()
		r.awaitNumbers()
	}

	plx.source.Close()
	testenv.Eventually(t, time.Minute, "the oximeter to be let go", func() bool { return !plx.Connected() })
}

func TestBluetoothMistakesNameTheirCure(t *testing.T) {
	bluez := mockbluez.New(t)
	plx := func() map[string][]byte { return map[string][]byte{plxMeasurement: nil} }
	r := &radioWard{t: t}
	words := map[*wearer]string{}
	for i, c := range []struct {
		words, driver string
		device        *mockbluez.Device
	}{
		{"but ble-plx; change the driver", "ble-nonin", &mockbluez.Device{Values: plx()}},
		{"only spot checks", "ble-plx", &mockbluez.Device{Values: map[string][]byte{wire.StandardUUID("2a5e"): nil}}},
		{"bluetoothctl pair 00:1C:05:00:00:02", "ble-plx", &mockbluez.Device{Values: plx(), Locked: []string{plxMeasurement}}},
		{"connected but sends nothing", "ble-plx", &mockbluez.Device{Values: plx()}},
	} {
		c.device.Address = fmt.Sprint("00:1C:05:00:00:0", i)
		source, err := Open(Config{Driver: c.driver, Port: blePrefix + bluez.Add(c.device).Address})
		if err != nil {
			t.Fatal(err)
		}
		defer source.Close()
		r.wearers = append(r.wearers, &wearer{ward: newWard(t), Device: c.device, driver: c.driver, source: source})
		words[r.wearers[i]] = c.words
	}
	r.await("each cure", r.wearers, func(w *wearer, v contracts.Vitals) bool { return strings.Contains(v.Detail, words[w]) })

	taken := r.wearers[3]
	if _, err := Identify(t.Context(), Config{Port: blePrefix + taken.Address}); err == nil || !strings.Contains(err.Error(), "is in use") || !taken.Connected() {
		t.Errorf("a second reader gets %v, and the first is connected: %v", err, taken.Connected())
	}
}

// "plethora devices" and a reload both connect just after another reader has let go.
func TestALinkThatIsClosingIsNotTakenOver(t *testing.T) {
	d := mockbluez.New(t).Add(&mockbluez.Device{Address: "00:1C:05:00:00:01", Values: map[string][]byte{plxMeasurement: nil}, Linger: 2 * sec})
	c, err := Identify(t.Context(), Config{Port: blePrefix + d.Address})
	if err != nil {
		t.Fatal(err)
	}
	source, err := Open(c)
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	w := newWard(t)
	var notified time.Time
	testenv.Eventually(t, time.Minute, "three good seconds", func() bool {
		if time.Since(notified) >= sec/2 {
			notified = time.Now()
			d.Notify(plxMeasurement, []byte{0, 97, 0, 72, 0})
		}
		w.take(0, source.Take(time.Now(), nil)...)
		first := slices.IndexFunc(w.shown, func(s shown) bool { return s.SpO2.Quality == contracts.Good })
		if first < 0 {
			return false
		}
		if i := slices.IndexFunc(w.shown[first:], func(s shown) bool { return s.Reason == contracts.ReasonSourceFault }); i >= 0 {
			t.Fatalf("the numbers came and went: %+v", w.shown[first+i])
		}
		return len(w.shown)-first >= 3
	})
}

// notified takes a profile's notifications through a timeline, in steps of a
// third of a second on the test's own clock.
func notified(t *testing.T, driver string, steps int, each func(step int, notify func(string, []byte))) *ward {
	p, start, w := wire.FindProfile(driver), time.Now(), newWard(t)
	d, line := p.NewDecoder(), newTimeline(Config{}, p.Timeout, start)
	for step := range steps {
		at := time.Duration(step) * sec / 3
		each(step, func(uuid string, value []byte) { line.add(d.Notify(uuid, value), start.Add(at)) })
		line.tick(start.Add(at))
		w.take(at, line.frames...)
		line.frames = nil
	}
	return w
}

func TestANoninsNumbersAndPlethFailApart(t *testing.T) {
	w := notified(t, "ble-nonin", 3*60, func(step int, notify func(string, []byte)) {
		second := step / 3
		if second < 40 || second >= 50 {
			notify(noninPleth, noninPlethOf(step))
		}
		if second >= 20 && second < 30 {
			second = 20 // the counter stops
		}
		if step%3 == 0 {
			notify(noninNumbers, noninNumbersOf(second, 93))
		}
	})
	w.expectGood(2, 21, 93, 72)
	w.expectNone(24, 29.9, contracts.ReasonSourceFault, "clock has stopped")
	w.expectGood(31, 39, 93, 72)
	w.expectGood(42, 59, 93, 72)
	if last := w.frames[len(w.frames)-1]; len(last.Pleth) == 0 || w.missing() > 0 {
		t.Errorf("the pleth has not come back whole: %+v, with %d samples missing", last, w.missing())
	}
}

func TestHeldUpNotificationsAreNotShown(t *testing.T) {
	for driver, send := range map[string]func(notify func(string, []byte), second int, spo2 byte){
		"ble-plx": func(notify func(string, []byte), _ int, spo2 byte) { notify(plxMeasurement, []byte{0, spo2, 0, 72, 0}) },
		"ble-nonin": func(notify func(string, []byte), second int, spo2 byte) {
			notify(noninNumbers, noninNumbersOf(second, spo2))
		},
	} {
		w := notified(t, driver, 3*45, func(step int, notify func(string, []byte)) {
			for second := 10; step == 3*30 && second < 30; second++ {
				send(notify, second, 98-flagIf(second >= 27, 20))
			}
			if second := step / 3; step%3 == 0 && (second < 10 || second >= 30) {
				send(notify, second, 78)
			}
		})
		w.expectNever(98, 0)
		w.expectGood(36, 44, 78, 72)
	}
}
