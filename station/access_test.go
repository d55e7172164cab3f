package station

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"plethora/internal/users"
)

func TestBeyondLoopbackNeedsUsersAndTLS(t *testing.T) {
	empty, peopled := t.TempDir(), t.TempDir()
	addUser(t, peopled, users.User{Name: "ada", Role: users.Viewer})
	const proxy = "https://monitor.example"
	for _, c := range []struct {
		config Config
		data   string
		says   string // empty if it is allowed
	}{
		{Config{}, empty, ""},
		{Config{Listen: "localhost:0"}, empty, ""},
		{Config{Listen: "[::1]:80"}, empty, ""},
		{Config{Listen: ":8080"}, empty, "plethora users add"},
		{Config{Listen: "[::]:8080"}, empty, "tls_cert"},
		{Config{Listen: "localhost.example:80"}, empty, "users and TLS"},
		{Config{Listen: "0.0.0.0:8080"}, peopled, "tls_cert"},
		{Config{TLSProxy: proxy}, empty, "plethora users add"},
		{Config{Listen: ":8080", TLSProxy: proxy}, peopled, ""},
		{Config{Listen: ":8443", TLSCert: "c", TLSKey: "k"}, peopled, ""},
		{Config{Listen: "8080"}, empty, "listen: "},
		{Config{Listen: "localhost:70000"}, empty, "listen: "},
		{Config{TLSCert: "c"}, empty, "tls_cert: "},
		{Config{TLSProxy: "http://monitor.example"}, peopled, "tls_proxy: "},
	} {
		_, err := New(Options{Config: c.config, Data: c.data})
		if (err == nil) != (c.says == "") || !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("%+v: got %v, want %q", c.config, err, c.says)
		}
	}
}

func TestOtherSitesAreKeptOut(t *testing.T) {
	r := newRig(t)
	r.want(403, "localhost", "GET /api/v1/beds", "", "Host", "rebound.example:8080")
	r.want(403, "localhost", "GET /", "", "Host", "127.0.0.1.example")
	for _, origin := range []string{"http://other.example", "http://localhost:9999", "null"} {
		r.want(403, "another site", "POST "+bedOne+"/pause", "", "Origin", origin)
		r.want(403, "another site", "GET /api/v1/live", "", "Origin", origin, "Upgrade", "websocket")
	}
	r.want(403, "another site", "GET /api/v1/beds", "", "Sec-Fetch-Site", "same-site")
	if len(r.commands) > 0 {
		t.Errorf("sent %+v", r.commands)
	}
	r.want(200, "", "POST "+bedOne+"/pause", "", "Origin", "http://localhost:8080")
	r.want(200, "", "GET /api/v1/beds", "", "Host", "[::1]:8080")
	policy := r.want(200, "<title>", "GET /", "", "Sec-Fetch-Site", "cross-site").Header().Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
}

func TestEachRouteRefusesWhomItShould(t *testing.T) {
	r := newRig(t)
	r.tell()
	ranks := []users.Role{anybody, users.Viewer, users.Clinician, users.Administrator}
	callers := [][]string{{"Authorization", "Bearer wrong"}, r.user("v", users.Viewer), r.user("c", users.Clinician), r.user("a", users.Administrator)}
	elsewhere := r.user("e", users.Administrator, "Ward 7/North")
	for _, route := range r.routes() {
		if strings.HasSuffix(route.pattern, "/session") {
			continue
		}
		// The query ends a stream at once, after the checks.
		line := strings.NewReplacer("{unit}", "ICU", "{bed}", "1", "{name}", "x").Replace(route.pattern) + "?unit=ICU&detail=none"
		needed := slices.Index(ranks, route.role)
		harmless := []string{"POST /api/v1/watching", "POST /api/v1/patients/search", "PUT /api/v1/session/password"}
		if changes := !strings.HasPrefix(line, "GET") && !slices.Contains(harmless, route.pattern); changes && needed < 2 {
			t.Errorf("a viewer may %s", route.pattern)
		}
		for rank, caller := range callers {
			code := r.do(line, "", caller...).Code
			if refused := code == 401 && rank == 0 || code == 403; refused != (rank < needed) {
				t.Errorf("%s as %q: %d", line, ranks[rank], code)
			}
		}
		if strings.Contains(route.pattern, "{unit}") {
			r.want(403, "no access", line, "", elsewhere...)
		}
	}
}

func TestAUserSeesAndTouchesOnlyTheirUnits(t *testing.T) {
	r := newRig(t)
	nurse := r.user("nurse", users.Clinician, "Ward 7/North")
	if beds, units := get[[]bedView](r, "/api/v1/beds", nurse...), get[[]unitView](r, "/api/v1/units", nurse...); len(beds) != 1 || len(units) != 1 {
		t.Errorf("sees %+v and %+v", beds, units)
	}
	for _, line := range []string{"GET /api/v1/beds", "GET /api/v1/live", "POST /api/v1/watching"} {
		r.want(403, "no access", line+"?unit=ICU", "", nurse...)
	}
	const bed = "POST /api/v1/units/Ward%207%2FNorth/beds/1"
	r.want(403, "no access", bed+"/transfer", `{"to_unit": "ICU", "to_bed": "2"}`, nurse...)
	r.want(200, "", bed+"/pause", "", nurse...)
	r.want(204, "", "POST /api/v1/watching", "", nurse...)
	if len(r.commands) != 1 || r.commands[0].By != "nurse" || slices.Contains(r.Watching(), "ICU") {
		t.Errorf("sent %+v, watching %q", r.commands, r.Watching())
	}
}

func TestAdministratorsManageUsersWithinTheirUnits(t *testing.T) {
	r := newRig(t)
	r.want(403, "plethora users add", "PUT /api/v1/users/x", `{"role": "viewer", "units": []}`)
	chief := r.user("chief", users.Administrator)
	r.want(409, "no administrator", "DELETE /api/v1/users/chief", "", chief...)
	sister := r.user("sister", users.Administrator, "ICU")
	r.want(403, "beyond", "PUT /api/v1/users/x", `{"role": "viewer", "units": []}`, sister...)
	r.want(403, "beyond", "PUT /api/v1/users/chief", `{"role": "viewer", "units": ["ICU"]}`, sister...)
	r.want(403, "beyond", "DELETE /api/v1/users/chief", "", sister...)
	r.want(400, "give units", "PUT /api/v1/users/x", `{"role": "viewer"}`, chief...)
	r.want(400, "at least 8", "PUT /api/v1/users/x", `{"role": "viewer", "units": [], "password": "short"}`, chief...)
	r.want(200, "", "PUT /api/v1/users/x", `{"role": "viewer", "units": ["ICU"], "password": "`+password+`"}`, sister...)
	r.want(200, "", "PUT /api/v1/users/x", `{"role": "clinician", "units": ["ICU"]}`, sister...)
	r.want(200, "clinician", "POST /api/v1/session", login("x", password))
	if list := r.want(200, `"x"`, "GET /api/v1/users", "", sister...).Body.String(); strings.Contains(list, "chief") || strings.Contains(list, "$2") {
		t.Errorf("the list shows too much: %s", list)
	}
	r.want(204, "", "DELETE /api/v1/users/sister", "", chief...)
	r.want(401, "", "GET /api/v1/users", "", sister...)
}

func login(name, password string) string {
	return fmt.Sprintf(`{"name": %q, "password": %q}`, name, password)
}

func withNurse(t *testing.T) func(*Options) {
	return func(o *Options) {
		addUser(t, o.Data, users.User{Name: "nurse", Role: users.Clinician, Password: passwordHash()})
	}
}

func behindProxy(o *Options) { o.Config.TLSProxy = "https://Monitor.example:443/" }

func TestASessionOutlastsARestartButNotALogOut(t *testing.T) {
	r := newRig(t, withNurse(t), behindProxy)
	set := r.want(200, "clinician", "POST /api/v1/session", login("nurse", password), "Origin", "https://monitor.example").Header().Get("Set-Cookie")
	cookie, err := http.ParseSetCookie(set)
	if err != nil || !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteStrictMode {
		t.Fatalf("the cookie is %q", set)
	}
	session := []string{"Cookie", cookie.Name + "=" + cookie.Value}
	restart := func() *rig { return newRig(t, func(o *Options) { o.Data = r.options.Data }) }
	second := restart()
	second.want(200, "nurse", "GET /api/v1/session", "", session...)
	second.want(204, "", "DELETE /api/v1/session", "", session...)
	second.want(401, "log in", "GET /api/v1/session", "", session...)
	restart().want(401, "log in", "GET /api/v1/session", "", session...)
}

func TestGuessingIsThrottledWithoutLockingOthersOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, withNurse(t), behindProxy)
		from := func(forwarded string) []string { return []string{"X-Forwarded-For", forwarded} }
		for i := range 5 {
			r.want(401, "wrong", "POST /api/v1/session", login("nurse", "a wrong guess"), from(fmt.Sprintf("192.0.2.%d, 198.51.100.1", i))...)
		}
		if wait := r.want(429, "too many", "POST /api/v1/session", login("nurse", password), from("198.51.100.1")...).Header().Get("Retry-After"); wait != "30" {
			t.Errorf("Retry-After is %q", wait)
		}
		r.want(200, "", "POST /api/v1/session", login("nurse", password), from("198.51.100.2")...)
		time.Sleep(30 * time.Second)
		r.want(200, "", "POST /api/v1/session", login("nurse", password), from("198.51.100.1")...)
	})
}

func TestTheThrottleAlsoCountsByAddressAndByName(t *testing.T) {
	var byAddress, byName, succeeding throttle
	var allowed [3]int
	for i := range 100 {
		for j, wait := range []time.Duration{byAddress.charge(fmt.Sprint(i), "a", 0), byName.charge("n", fmt.Sprint(i), 0), succeeding.charge("n", "a", 0)} {
			if wait == 0 {
				allowed[j]++
			}
		}
		succeeding.refund("n", "a")
	}
	if allowed != [3]int{30, 50, 100} {
		t.Errorf("allowed %v", allowed)
	}
}

func TestDamageToTheUsersFileOpensNothing(t *testing.T) {
	r := newRig(t, withNurse(t), behindProxy)
	token, path := r.user("v", users.Viewer), users.Path(r.options.Data)
	r.want(200, "", "GET /api/v1/beds", "", token...)
	if err := os.WriteFile(path, []byte(`{"version": 1, "us`), 0o600); err != nil {
		t.Fatal(err)
	}
	r.want(200, "", "GET /api/v1/beds", "", token...)
	r.want(401, "", "GET /api/v1/beds", "")
	if _, err := New(Options{Data: r.options.Data}); err == nil {
		t.Error("a station starts without its users")
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	r.want(401, "", "GET /api/v1/beds", "")
}

func TestTLSWithHTTP2(t *testing.T) {
	donor := httptest.NewUnstartedServer(nil) // of a certificate, and a client that trusts it
	donor.EnableHTTP2 = true
	donor.StartTLS()
	defer donor.Close()
	dir, pair := t.TempDir(), donor.TLS.Certificates[0]
	config := Config{Listen: "127.0.0.1:0", TLSCert: filepath.Join(dir, "cert.pem"), TLSKey: filepath.Join(dir, "key.pem")}
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	if err := errors.Join(err,
		os.WriteFile(config.TLSCert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}), 0o600),
		os.WriteFile(config.TLSKey, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600)); err != nil {
		t.Fatal(err)
	}
	url := newRig(t, func(o *Options) { o.Config = config }).serve()
	response, err := donor.Client().Get(url + "/api/v1/live")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if first := eventsOf(t, response.Body).next("state"); response.ProtoMajor != 2 || !strings.Contains(first, "ICU") {
		t.Errorf("got %s over %s", first, response.Proto)
	}
}
