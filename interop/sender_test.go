package interop

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/interop/internal/delivery"
)

// backlog queues count reports of Ada, a second apart.
func backlog(t *testing.T, count int, receivers ...Receiver) *bench {
	b := newBench(t, Config{Interval: time.Second, LinkAlarmAfter: time.Second, Receivers: receivers})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.play("1", "s1", 0, count)
	b.commit()
	return b
}

func (b *bench) raise(id string) {
	b.event(alarmEvent(contracts.AlarmStarted, 0, lowAlarm(id, contracts.High)))
	b.commit()
}

func isAlarm(m hl7) bool { return strings.Contains(string(m), "ORU^R40") }

func TestUnansweredMessageIsRepeatedExactly(t *testing.T) {
	var answering atomic.Bool
	l := listen(t, loopback(t), func(hl7) string {
		if answering.Load() {
			return "CA"
		}
		return ""
	})
	b := backlog(t, 2, l.receiver("ehr"))
	b.run()
	b.await("the first attempt", func() bool { return len(l.received()) == 1 })
	b.restart()
	answering.Store(true)
	b.run()
	b.awaitEmpty("ehr")
	all := l.received()
	expect(t, all, "0000 1 Example 96", "0000 1 Example 96", "0001 1 Example 96")
	if all[0] != all[1] {
		t.Error("the repeat differs")
	}
}

func TestAlarmInterruptsAStalledReadingAndOthersGoOn(t *testing.T) {
	stalled := listen(t, loopback(t), func(m hl7) string {
		if isAlarm(m) {
			return "AA"
		}
		return ""
	})
	working := listen(t, loopback(t), accept)
	slow := stalled.receiver("stalled")
	slow.Timeout = 5 * time.Minute
	b := backlog(t, 100, slow, working.receiver("working"))
	b.run()
	b.awaitEmpty("working")
	b.await("a reading to be under way", func() bool { return len(stalled.received()) == 1 })
	b.raise("live")
	b.await("the alarm", func() bool { return len(stalled.received()) >= 2 })
	expect(t, stalled.received()[:2], "0000 1 Example 96", "live start")
}

func TestRefusedMessageIsSetAsideOnceOthersGetThrough(t *testing.T) {
	for _, code := range []string{"AE", "CR", "AR", "CE"} {
		t.Run(code, func(t *testing.T) {
			t.Parallel()
			l := listen(t, loopback(t), func(m hl7) string {
				if strings.HasPrefix(m.String(), "0001") {
					return code
				}
				return "AA"
			})
			b := backlog(t, 3, l.receiver("ehr"))
			b.run()
			second := 3
			b.await("the message to be set aside", func() bool {
				b.play("1", "s1", second, second+1)
				b.commit()
				second++
				return b.Tallies()["ehr"].SetAside == 1
			})
			b.awaitEmpty("ehr")
			if tally := b.Tallies()["ehr"]; tally != (Tally{Delivered: second - 1, SetAside: 1}) {
				t.Errorf("of %d messages: %+v", second, tally)
			}
			aside, all := b.setAside()
			if r := all[0]; len(all) != 1 || r.Bed != "1" || !strings.Contains(r.Reply, "MSA|"+code) || !slices.Contains(l.received(), hl7(strings.TrimSuffix(aside.Text(r), "\r"))) {
				t.Errorf("set aside: %+v", all)
			}
			if log := b.log.String(); !strings.Contains(log, "plethora set-aside") || strings.Contains(log, "Example") {
				t.Errorf("the log should name the command, and not the patient:\n%s", log)
			}
			stored, _ := filepath.Glob(filepath.Join(b.options.Dir, "*"))
			for _, path := range stored {
				if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 != 0 {
					t.Errorf("%s is not private", path)
				}
			}
		})
	}
}

// setAside opens the outbox a second time, as the engineer's command does.
func (b *bench) setAside() (aside *SetAside, all []Refusal) {
	b.t.Helper()
	aside, err := OpenSetAside(b.options.Dir)
	if err != nil {
		b.t.Fatal(err)
	}
	b.t.Cleanup(func() { aside.Close() })
	if err := aside.Each(func(r Refusal) { all = append(all, r) }); err != nil {
		b.t.Fatal(err)
	}
	return aside, all
}

func everything(Refusal) bool { return true }

// closableListener is a listener that, while shut, hangs up on whoever connects.
type closableListener struct {
	net.Listener
	shut atomic.Bool
}

func (d *closableListener) Accept() (net.Conn, error) {
	for {
		conn, err := d.Listener.Accept()
		if err != nil || !d.shut.Load() {
			return conn, err
		}
		conn.Close()
	}
}

func (b *bench) awaitFault(want bool) {
	b.t.Helper()
	b.await("the link's fault to change", func() bool { return (len(b.Faults()) > 0) == want })
	for _, f := range b.Faults() {
		if f.Condition != contracts.AlarmLinkFailing || !strings.Contains(f.Why, "pager") || strings.Contains(f.Why, "Example") {
			b.t.Errorf("the fault is %+v", f)
		}
	}
}

func TestFailingAlarmLinkIsAFault(t *testing.T) {
	t.Run("while idle", func(t *testing.T) {
		t.Parallel()
		d := &closableListener{Listener: loopback(t)}
		l := listen(t, d, accept)
		charts := l.receiver("charts") // fails alike, but takes no alarms
		charts.Send = []string{"readings"}
		b := backlog(t, 0, l.receiver("pager"), charts)
		b.run()
		d.shut.Store(true)
		b.await("the fault", func() bool { l.hangUp(); return len(b.Faults()) > 0 })
		b.awaitFault(true)
		d.shut.Store(false)
		b.awaitFault(false)
	})
	for name, code := range map[string]string{"unanswered": "", "filtered": "AR", "refused": "AE", "garbled": "??"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var mended atomic.Bool
			l := listen(t, loopback(t), func(hl7) string {
				if mended.Load() {
					return "AA"
				}
				return code
			})
			b := backlog(t, 0, l.receiver("pager"))
			b.run()
			b.raise("first")
			b.awaitFault(true)
			mended.Store(true)
			l.hangUp()
			own := contracts.Alarm{ID: "link", Condition: contracts.AlarmLinkFailing, Priority: contracts.Medium}
			b.event(contracts.Event{Type: contracts.AlarmStarted, At: noon, Alarm: &own})
			b.commit()
			b.awaitFault(false)
			b.awaitEmpty("pager")
			if b.Tallies()["pager"].Delivered != 2 {
				t.Errorf("%+v", b.Tallies())
			}
		})
	}
}

func TestListenerThatHangsUpAfterEachMessageIsNoFault(t *testing.T) {
	t.Parallel()
	l := listen(t, loopback(t), accept)
	b := backlog(t, 0, l.receiver("pager"))
	b.run()
	for _, id := range []string{"a", "b", "c"} {
		b.raise(id)
		b.awaitEmpty("pager")
		l.hangUp()
	}
	expect(t, l.received(), "a start", "b start", "c start")
	if log := b.log.String(); log != "" {
		t.Errorf("it was taken for a failure: %s", log)
	}
}

func TestFullBacklogDropsTheOldestButNoLiveAlarm(t *testing.T) {
	b := newBench(t, Config{Interval: time.Second, Backlog: 2})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.play("1", "s1", 0, 5)
	for _, id := range []string{"a", "b", "c"} {
		b.raise(id)
	}
	expect(t, b.drain(readingQueue), "0003 1 Example 96", "0004 1 Example 96")
	expect(t, b.drain(alarmQueue), "a start", "b start", "c start")
	if b.Tallies()["ehr"].Dropped != 3 || !strings.Contains(b.log.String(), "lost=3") {
		t.Errorf("the loss is not reported: %+v\n%s", b.Tallies(), b.log.String())
	}
}

func TestFailedCommitIsAFaultAndLosesNothing(t *testing.T) {
	b := backlog(t, 0, Receiver{Name: "pager", HL7: "127.0.0.1:1"})
	readOnly := func(on string) {
		if _, err := b.outbox.db.Exec(`PRAGMA query_only = ` + on); err != nil {
			t.Fatal(err)
		}
	}
	readOnly("1")
	b.event(alarmEvent(contracts.AlarmStarted, 0, lowAlarm("a", contracts.High)))
	if b.Commit() == nil {
		t.Fatal("the commit succeeded")
	}
	b.awaitFault(true)
	readOnly("0")
	expect(t, b.drain(alarmQueue), "a start")
	b.awaitFault(false)
}

func TestOutboxRefusesASecondUserAndANewerVersion(t *testing.T) {
	b := newBench(t, Config{})
	b.restart()
	if _, err := Open(b.options); err == nil || !strings.Contains(err.Error(), "other process") {
		t.Errorf("a second gateway: %v", err)
	}
	if _, err := b.outbox.db.Exec(`PRAGMA user_version = 3`); err != nil {
		t.Fatal(err)
	}
	b.stop()
	if _, err := Open(b.options); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer outbox: %v", err)
	}
}

func TestSetAsideIsBoundedByTheBacklog(t *testing.T) {
	b := backlog(t, 3, Receiver{Name: "ehr", HL7: "127.0.0.1:1"})
	refusal := &delivery.Answer{Why: "why"}
	displaced, err := b.outbox.remove("ehr", []departure{{[]int64{1}, refusal}, {[]int64{2, 3}, refusal}}, 2)
	aside, all := b.setAside()
	if err != nil || displaced != 1 || len(all) != 2 || b.SetAsideNow("ehr") != 2 || hl7(aside.Text(all[0])).String() != "0001 1 Example 96" {
		t.Errorf("%d were displaced (%v), leaving %+v", displaced, err, all)
	}
}

func TestDamagedEntryIsSetAsideAndHoldsUpNothing(t *testing.T) {
	l := listen(t, loopback(t), accept)
	b := backlog(t, 2, l.receiver("ehr"))
	b.raise("a")
	if _, err := b.outbox.db.Exec(`UPDATE queued SET message = 'x' WHERE seq IN (1, 3)`); err != nil {
		t.Fatal(err)
	}
	b.restart()
	b.run()
	b.awaitEmpty("ehr")
	expect(t, l.received(), "0001 1 Example 96")
	if _, all := b.setAside(); len(all) != 2 || !strings.Contains(all[0].Why, "damaged") {
		t.Errorf("set aside: %+v", all)
	}
}

func write(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// certificate returns the standard library's test certificate, and its files.
func certificate(t *testing.T) (pair tls.Certificate, certFile, keyFile string) {
	server := httptest.NewTLSServer(nil)
	server.Close()
	pair = server.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	return pair, write(t, t.TempDir(), "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})),
		write(t, t.TempDir(), "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
}

func TestMLLPOverTLS(t *testing.T) {
	t.Parallel()
	pair, certFile, keyFile := certificate(t)
	secure := func() *listener {
		return listen(t, tls.NewListener(loopback(t), &tls.Config{Certificates: []tls.Certificate{pair}, ClientAuth: tls.RequireAnyClientCert}), accept)
	}
	known, stranger := secure(), secure()
	b := backlog(t, 1,
		Receiver{Name: "known", HL7: known.Addr().String(), TLS: true, CAFile: certFile, CertFile: certFile, KeyFile: keyFile},
		Receiver{Name: "pager", HL7: stranger.Addr().String(), TLS: true, CertFile: certFile, KeyFile: keyFile})
	b.run()
	b.awaitEmpty("known")
	b.await("a refusal of the unknown certificate", func() bool { return len(b.Faults()) == 1 && strings.Contains(b.Faults()[0].Why, "certificate") })
	b.raise("after an idle check")
	b.awaitEmpty("known")
	if len(known.received()) != 2 || len(stranger.received()) != 0 {
		t.Errorf("the known receiver has %v, the stranger %v", known.received(), stranger.received())
	}
}

// One operation takes a report from a backlog, encodes it and removes it.
func BenchmarkDelivery(b *testing.B) {
	for _, r := range []Receiver{{Name: "hl7", HL7: "127.0.0.1:1"}, {Name: "fhir", FHIR: "http://127.0.0.1:1"}} {
		b.Run(r.Name, func(b *testing.B) {
			g, err := Open(Options{Config: Config{Receivers: []Receiver{r}}, Dir: b.TempDir()})
			if err != nil {
				b.Fatal(err)
			}
			defer g.Close()
			for range b.N {
				g.pending = append(g.pending, &message{Bed: "1", Patient: ada, Limits: limitsOf(&settings), Monitor: &monitor{Device: &oximeter, Averaging: 8}, Values: []value{{Metric: spo2}, {Metric: pulse}, {Metric: perfusion}}})
			}
			err = g.Commit()
			b.ResetTimer()
			for s := g.senders[0]; err == nil && s.count().Waiting > 0; s.write() {
				attempt, _ := s.next()
				text, _ := g.outbox.read(attempt.Seq)
				var m *message
				m, _, err = s.prepare(text)
				s.settle(m, delivery.Answer{})
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
