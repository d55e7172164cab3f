package interop

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"plethora/interop/internal/delivery"
)

// smartServer is a FHIR server with its own authorisation server.
type smartServer struct {
	*httptest.Server
	mu sync.Mutex
	// valid is the one token that is taken, of those issued, which last for life seconds.
	valid        string
	issued, life int
	endpoint     string
}

func newSmartServer(t *testing.T, authentic func(*http.Request) bool) *smartServer {
	s := &smartServer{life: 300}
	s.Server = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		w.Header().Set("Content-Type", "application/json")
		switch {
		case r.URL.Path == "/fhir/.well-known/smart-configuration":
			fmt.Fprintf(w, `{"token_endpoint":%q}`, s.endpoint)
		case r.URL.Path == "/token" && r.PostFormValue("grant_type") == "client_credentials" && authentic(r):
			s.issued++
			s.valid = fmt.Sprint("token", s.issued)
			fmt.Fprintf(w, `{"access_token":%q,"token_type":"bearer","expires_in":%d}`, s.valid, s.life)
		case r.URL.Path == "/token":
			w.WriteHeader(http.StatusBadRequest)
			fmt.Fprint(w, `{"error":"invalid_client","error_description":"hunter2 is wrong"}`)
		case r.Header.Get("Authorization") == "Bearer "+s.valid:
			fmt.Fprint(w, transactionResponse)
		default:
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	s.endpoint = s.URL + "/token"
	t.Cleanup(s.Close)
	return s
}

func (s *smartServer) link(t *testing.T, o OAuth) (send func() delivery.Answer) {
	_, roots, _ := certificate(t)
	l := &fhirLink{to: &Receiver{Name: "ehr", FHIR: s.URL + "/fhir", CAFile: roots, OAuth: &o}}
	if err := l.to.Validate(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(l.close)
	return func() delivery.Answer { return l.send(t.Context(), "id", []byte("{}"), testTimeout) }
}

func (s *smartServer) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func TestSMARTTokensAreFetchedKeptAndRenewed(t *testing.T) {
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	ecKey, _ := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	for method, key := range map[string]crypto.Signer{"RS384": rsaKey, "ES384": ecKey} {
		t.Run(method, func(t *testing.T) {
			seen := map[any]bool{}
			s := newSmartServer(t, func(r *http.Request) bool {
				claims := jwt.MapClaims{}
				token, err := jwt.ParseWithClaims(r.PostFormValue("client_assertion"), claims, func(*jwt.Token) (any, error) { return key.Public(), nil },
					jwt.WithValidMethods([]string{method}), jwt.WithAudience("https://"+r.Host+"/token"), jwt.WithIssuer("us"), jwt.WithSubject("us"), jwt.WithExpirationRequired())
				if err != nil || seen[claims["jti"]] {
					return false
				}
				seen[claims["jti"]] = true
				expiry, _ := claims.GetExpirationTime()
				return token.Header["kid"] == "k1" && time.Until(expiry.Time) <= 5*time.Minute && strings.Contains(r.PostFormValue("scope"), "system/Observation.") &&
					r.PostFormValue("client_assertion_type") == "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
			})
			der, _ := x509.MarshalPKCS8PrivateKey(key)
			text := "\ufeff" + strings.ReplaceAll(string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})), "\n", "\r\n")
			if method == "ES384" {
				text = "-----BEGIN EC PARAMETERS-----\nBgUrgQQAIg==\n-----END EC PARAMETERS-----\n" + text[3:]
			}
			send := s.link(t, OAuth{ClientID: "us", KeyID: "k1", KeyFile: write(t, t.TempDir(), "key.pem", []byte(text))})
			step := func(what string, want delivery.Verdict, issued int) {
				a := send()
				s.locked(func() {
					if a.Verdict != want || s.issued != issued {
						t.Fatalf("%s: %q after %d tokens", what, a.Why, s.issued)
					}
				})
			}
			step("the first", delivery.Accepted, 1)
			step("with the same token", delivery.Accepted, 1)
			s.locked(func() { s.valid, s.life = "revoked", 5 })
			step("with a revoked token", delivery.Unreachable, 1)
			step("after that", delivery.Accepted, 2)
			step("with a token about to expire", delivery.Accepted, 3)
		})
	}
}

func TestClientSecretAndWhatGoesWrongWithIt(t *testing.T) {
	s := newSmartServer(t, func(r *http.Request) bool {
		id, secret, _ := r.BasicAuth()
		return id == "us" && secret == "right" && r.PostFormValue("scope") == "api/.default"
	})
	dir := t.TempDir()
	o := OAuth{ClientID: "us", SecretFile: write(t, dir, "secret", []byte("hunter2\n")), Scopes: []string{"api/.default"}}
	fails := func(o OAuth, want string) {
		t.Helper()
		if a := s.link(t, o)(); a.Verdict != delivery.Unreachable || !strings.Contains(a.Why, want) || strings.Contains(a.Why, "hunter2") {
			t.Errorf("got %q, want the link's fault with %q", a.Why, want)
		}
	}
	fails(o, "invalid_client")
	fails(OAuth{ClientID: "us", KeyID: "k", KeyFile: o.SecretFile}, "no RSA or P-384")
	if CheckFiles(&Receiver{OAuth: &OAuth{KeyFile: o.SecretFile}}) == nil || CheckFiles(&Receiver{OAuth: &o}) != nil {
		t.Error("the check should refuse a file that is no key, and accept a secret")
	}
	write(t, dir, "secret", []byte("right\n"))
	s.locked(func() { s.endpoint = strings.Replace(s.endpoint, "https", "http", 1) })
	fails(o, "does not begin with https://")
	o.TokenURL = s.URL + "/token"
	if a := s.link(t, o)(); a.Verdict != delivery.Accepted {
		t.Error(a.Why)
	}
}
