package interop

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"plethora/contracts"
)

// These receivers answer as HAPI, Mirth, nginx and Azure are known to.
const (
	hapiDatabaseDown = "AE\rERR|||207^Application internal error^HL70357^^^^^^connection refused|E\r"
	mirthFiltered    = "AR"
	nginxBadCert     = "<html><head><title>400 The SSL certificate error</title></head></html>"
	azureTwoPatients = `{"resourceType":"OperationOutcome","issue":[{"severity":"error","code":"multiple-matches"}]}`
)

func (b *bench) fault(c contracts.Condition) (why string) {
	for _, f := range b.Faults() {
		if f.Condition == c {
			why = f.Why
		}
	}
	return why
}

func TestHAPIWithItsDatabaseDown(t *testing.T) {
	t.Parallel()
	var mended atomic.Bool
	var refusals atomic.Int32
	l := listen(t, loopback(t), func(m hl7) string {
		if strings.HasPrefix(m.String(), "very low") && !mended.Load() {
			refusals.Add(1)
			return hapiDatabaseDown
		}
		return "AA"
	})
	b := backlog(t, 0, l.receiver("pager"))
	b.run()
	b.raise("very low")
	b.awaitFault(true)
	for i := range 10 {
		before := refusals.Load()
		b.raise(fmt.Sprint("unrelated ", i))
		b.await("another alarm, and a retry", func() bool { return b.Tallies()["pager"].Delivered > i && refusals.Load() > before })
		if why := b.fault(contracts.AlarmLinkFailing); !strings.Contains(why, "AE, error 207") {
			t.Fatalf("while the alarm is undelivered, the link's fault is %q", why)
		}
	}
	mended.Store(true)
	b.awaitEmpty("pager")
	b.awaitFault(false)
	if tally := b.Tallies()["pager"]; tally != (Tally{Delivered: 11}) {
		t.Errorf("%+v", tally)
	}
}

func TestMirthFilteringThreeOf24Beds(t *testing.T) {
	for _, declared := range []bool{false, true} {
		t.Run(fmt.Sprint("filters: ", declared), func(t *testing.T) {
			t.Parallel()
			var taken atomic.Int32
			l := listen(t, loopback(t), func(m hl7) string {
				if slices.Contains([]string{"0", "11", "23"}, strings.Split(m.field("PV1|", 3), "^")[2]) {
					return mirthFiltered
				}
				taken.Add(1)
				return "AA"
			})
			to := l.receiver("engine")
			to.Filters = declared
			b := newBench(t, Config{Interval: time.Second, Receivers: []Receiver{to}})
			b.run()
			for bed := range 24 {
				b.stayEvent(contracts.Admitted, -5, fmt.Sprint(bed), fmt.Sprint("s", bed), ada)
			}
			for round := 0; round < 8 || !declared && b.Tallies()["engine"].SetAside == 0; round++ {
				for bed := range 24 {
					b.play(fmt.Sprint(bed), fmt.Sprint("s", bed), round, round+1)
				}
				b.commit()
				b.await("the other beds' readings", func() bool { return int(taken.Load()) == 21*(round+1) })
				if faults := b.Faults(); len(faults) > 0 || round > 5000 {
					t.Fatalf("round %d: %v, %+v", round, faults, b.Tallies())
				}
			}
			if declared {
				b.awaitEmpty("engine")
				if tally := b.Tallies()["engine"]; tally != (Tally{Delivered: 8 * 24}) || len(l.received()) != 8*24 {
					t.Errorf("%+v after %d attempts", tally, len(l.received()))
				}
			}
		})
	}
}

// The receiver takes 1.1 timeouts over each message, one after the other.
func TestSlowReceiverGetsEachAlarm(t *testing.T) {
	t.Parallel()
	const timeout = time.Second
	l := listen(t, loopback(t), func(hl7) string { time.Sleep(timeout * 11 / 10); return "AA" })
	to := l.receiver("pager")
	to.Timeout = timeout
	b := backlog(t, 0, to)
	for _, id := range []string{"a", "b", "c", "d"} {
		b.raise(id)
	}
	b.run()
	b.awaitEmpty("pager")
	expect(t, l.received(), "a start", "b start", "c start", "d start", "a start")
}

// clientCertificate writes one that expires at the given time.
func clientCertificate(t *testing.T, dir string, expiry time.Time) string {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{NotAfter: expiry}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	private, _ := x509.MarshalPKCS8PrivateKey(key)
	return write(t, dir, "client.pem", append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...))
}

func TestNginxWithAnExpiredClientCertificate(t *testing.T) {
	t.Parallel()
	var refusals atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if time.Now().After(r.TLS.PeerCertificates[0].NotAfter) {
			refusals.Add(1)
			http.Error(w, nginxBadCert, http.StatusBadRequest)
		}
	}))
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.StartTLS()
	defer server.Close()
	_, roots, _ := certificate(t)
	dir := t.TempDir()
	client := clientCertificate(t, dir, time.Now().Add(-time.Hour))
	b := backlog(t, 80, Receiver{Name: "ehr", FHIR: server.URL, CAFile: roots, CertFile: client, KeyFile: client})
	b.run()
	b.await("the fault, and retries", func() bool {
		return refusals.Load() > 90 && strings.Contains(b.fault(contracts.ReportLinkFailing), "client certificate")
	})
	clientCertificate(t, dir, time.Now().Add(time.Hour))
	b.awaitEmpty("ehr")
	if tally := b.Tallies()["ehr"]; tally != (Tally{Delivered: 80}) || len(b.Faults()) > 0 {
		t.Errorf("%+v, %v", tally, b.Faults())
	}
}

func TestAzureWithTwoPatientsOfOneNumber(t *testing.T) {
	t.Parallel()
	var merged atomic.Bool
	var bens atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if isBen := strings.Contains(string(body), `"P2"`); isBen && !merged.Load() {
			http.Error(w, azureTwoPatients, http.StatusPreconditionFailed)
		} else if isBen {
			bens.Add(1)
		}
	}))
	defer server.Close()
	b := backlog(t, 0, Receiver{Name: "ehr", FHIR: server.URL})
	b.stayEvent(contracts.Admitted, -5, "2", "s2", ben)
	b.play("2", "s2", 0, 3)
	b.run()
	second := 0
	b.await("Ben's reports to be set aside", func() bool {
		b.play("1", "s1", second, second+1)
		b.commit()
		second++
		return b.SetAsideNow("ehr") == 3
	})
	if f := b.Faults(); len(f) != 1 || f[0].Unit != "ward" || !strings.Contains(f[0].Why, "bed 2") || !strings.Contains(f[0].Why, "share the number") {
		t.Errorf("the faults are %+v", f)
	}
	merged.Store(true)
	aside, _ := b.setAside()
	if n, err := aside.Resend(everything); n != 3 || err != nil {
		t.Fatalf("%d were queued again (%v)", n, err)
	}
	b.await("them to arrive", func() bool { return bens.Load() == 3 && b.SetAsideNow("ehr") == 0 })
}
