package main

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"testing"

	"plethora/internal/yamlfile"
	"plethora/services"
)

func TestAnApplianceMakesItsOwnCertificate(t *testing.T) {
	dir, trusted := t.TempDir(), x509.NewCertPool()
	// A browser that trusts the first authority also trusts a certificate for a later name.
	for i, host := range []string{"monitor.example.org", "192.0.2.7"} {
		var out, log bytes.Buffer
		if execute(t.Context(), []string{"certificate", "--out", dir, "--host", host}, console{out: &out, err: &log}) != 0 {
			t.Fatal(&log)
		}
		if i == 0 {
			authority, _ := os.ReadFile(filepath.Join(dir, "station", "ca.pem"))
			trusted.AppendCertsFromPEM(authority)
		}
		var config services.Config
		if err := yamlfile.Parse(out.Bytes(), "", &config); err != nil {
			t.Fatal(err)
		}
		pair, err := tls.LoadX509KeyPair(config.Station.TLSCert, config.Station.TLSKey)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{host, "localhost"} {
			if _, err := pair.Leaf.Verify(x509.VerifyOptions{DNSName: name, Roots: trusted}); err != nil {
				t.Error(err)
			}
		}
	}
	var log bytes.Buffer
	if execute(t.Context(), []string{"certificate", "--out", dir, "--host", "https://monitor:8443"}, console{err: &log}) != 2 {
		t.Errorf("a URL gave %s", &log)
	}
}
