// Package pki issues and loads the certificates by which an installation's
// services know each other.
//
// A credentials folder has one subfolder for each holder, with its certificate,
// its key and the authority's certificate, so that a host or a container is
// given nothing but its own. The authority's key is needed only to issue.
package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	authorityName = "authority"
	certFile      = "cert.pem"
	keyFile       = "key.pem"
	trustFile     = "ca.pem"

	authorityYears = 20
	holderYears    = 5
	// renewWithin is how close to its end a certificate is issued anew.
	renewWithin = 180 * 24 * time.Hour
)

// Identity is the name under which a holder's certificate logs in.
func Identity(holder string) *url.URL {
	return &url.URL{Scheme: "plethora", Host: "holder", Path: "/" + holder}
}

// Issue gives a holder a certificate, for a server too if there are hosts. It
// makes the authority if there is none, and reports false if the holder's
// present certificate will do.
func Issue(dir, holder string, hosts []string) (issued bool, err error) {
	authority, err := loadPair(dir, authorityName)
	if errors.Is(err, fs.ErrNotExist) {
		if others, _ := filepath.Glob(filepath.Join(dir, "*", certFile)); len(others) > 0 {
			return false, fmt.Errorf("%s holds certificates but not their authority; bring back its folder %s, or empty the folder to start anew", dir, authorityName)
		}
		template := &x509.Certificate{IsCA: true, MaxPathLenZero: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
		authority, err = create(dir, authorityName, template, authorityYears, nil)
	}
	if err != nil {
		return false, err
	}
	if present, err := loadPair(dir, holder); err == nil && time.Until(present.Leaf.NotAfter) > renewWithin &&
		!slices.ContainsFunc(hosts, func(host string) bool { return present.Leaf.VerifyHostname(host) != nil }) {
		return false, nil
	}
	template := &x509.Certificate{
		URIs:        []*url.URL{Identity(holder)},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	if len(hosts) > 0 {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	_, err = create(dir, holder, template, holderYears, &authority)
	return err == nil, err
}

// create writes a holder's folder. Without a signer the certificate signs itself.
func create(dir, holder string, template *x509.Certificate, years int, signer *tls.Certificate) (tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return tls.Certificate{}, err
	}
	if signer == nil {
		signer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	template.Subject = pkix.Name{CommonName: "Plethora " + holder}
	// An appliance whose clock has been reset must still be able to connect.
	template.NotBefore, template.NotAfter = time.Unix(0, 0), time.Now().AddDate(years, 0, 0)
	cert, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, &key.PublicKey, signer.PrivateKey)
	if err != nil {
		return tls.Certificate{}, err
	}
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return tls.Certificate{}, err
	}
	trusted := cert
	if signer.Leaf != template {
		trusted = signer.Leaf.Raw
	}
	write := func(name, kind string, der []byte) error {
		return os.WriteFile(filepath.Join(dir, holder, name), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600)
	}
	if err := errors.Join(os.MkdirAll(filepath.Join(dir, holder), 0o700),
		write(keyFile, "PRIVATE KEY", secret), write(trustFile, "CERTIFICATE", trusted), write(certFile, "CERTIFICATE", cert)); err != nil {
		return tls.Certificate{}, err
	}
	return loadPair(dir, holder)
}

func loadPair(dir, holder string) (tls.Certificate, error) {
	files := Files(dir, holder)
	return tls.LoadX509KeyPair(files.Cert, files.Key)
}

// Load returns TLS settings under which a holder, as client or server, shows its
// certificate and accepts only peers of the same authority.
func Load(dir, holder string) (*tls.Config, error) {
	pair, err := loadPair(dir, holder)
	if err != nil {
		return nil, fmt.Errorf(`the credentials of %s: %w; make them with "plethora provision"`, holder, err)
	}
	path := Files(dir, holder).Trust
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	trusted := x509.NewCertPool()
	if !trusted.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate; copy it again from the authority's folder", path)
	}
	return &tls.Config{
		Certificates: []tls.Certificate{pair},
		RootCAs:      trusted,
		ClientCAs:    trusted,
		ClientAuth:   tls.RequireAndVerifyClientCert,
		MinVersion:   tls.VersionTLS13,
	}, nil
}

// Only returns settings that accept no peer but the given holder.
func Only(config *tls.Config, holder string) *tls.Config {
	only := config.Clone()
	only.VerifyConnection = func(state tls.ConnectionState) error {
		if names := state.PeerCertificates[0].URIs; len(names) != 1 || names[0].String() != Identity(holder).String() {
			return fmt.Errorf("the peer's certificate is not that of %s", holder)
		}
		return nil
	}
	return only
}

// HolderFiles are the paths of a holder's certificate, its key, and the authority's certificate.
type HolderFiles struct{ Cert, Key, Trust string }

// Files says where a holder's files are.
func Files(dir, holder string) HolderFiles {
	folder := filepath.Join(dir, holder)
	return HolderFiles{filepath.Join(folder, certFile), filepath.Join(folder, keyFile), filepath.Join(folder, trustFile)}
}

// Expiry says when the first of the certificates in a PEM file ends, if it has any.
func Expiry(path string) (first time.Time, found bool) {
	text, _ := os.ReadFile(path) // whoever uses the file reports its faults
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil && (!found || cert.NotAfter.Before(first)) {
			first, found = cert.NotAfter, true
		}
	}
	return first, found
}
