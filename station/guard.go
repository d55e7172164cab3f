package station

import (
	"net/http"
	"strings"
)

// The page runs only its own files, and the browser refuses to parse any
// string as markup or code.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// guard sets the security headers, and refuses what another site made a
// browser send.
func (s *Station) guard(next http.Handler) http.Handler {
	config := &s.options.Config
	proxy, local, encrypted := config.proxyHost(), config.local(), config.encrypted()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		if encrypted && !loopback(r.Host) {
			h.Set("Strict-Transport-Security", "max-age=31536000")
		}
		switch {
		case local && !loopback(r.Host):
			// Another site's name that resolves to 127.0.0.1 would be its own origin.
			s.refuse(w, "", forbidden("this station answers only to localhost or a loopback address; behind a proxy, set tls_proxy"))
		case crossOrigin(r, proxy):
			s.refuse(w, "", forbidden("this request comes from another site's page; behind a proxy, set tls_proxy to the URL that browsers use"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func crossOrigin(r *http.Request, proxy string) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		own := "http://" + r.Host
		if proxy != "" {
			own = "https://" + proxy
		} else if r.TLS != nil {
			own = "https://" + r.Host
		}
		return !strings.EqualFold(origin, own)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	followsLink := r.Method == http.MethodGet && r.URL.Path == "/"
	return site != "" && site != "same-origin" && site != "none" && !followsLink
}
