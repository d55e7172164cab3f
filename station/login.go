package station

import (
	"fmt"
	"math"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"plethora/internal/users"
)

// cookieLife is the longest that browsers allow. The station ends sessions.
const cookieLife = 400 * 24 * time.Hour

type sessionView struct {
	userView
	// Open means that the station has no users, so nobody logs in or out.
	Open bool `json:"open"`
}

func (s *Station) getSession(c *call) error {
	if cookie, err := c.Cookie(sessionCookie); err == nil {
		s.setCookie(c, cookie.Value, cookieLife)
	}
	return c.reply(sessionView{viewOfUser(c.user), c.user == localOperator})
}

func (s *Station) logIn(c *call) error {
	var given struct {
		Name     string `json:"name"`
		Password string `json:"password"`
	}
	if err := c.decode(&given); err != nil {
		return err
	}
	if s.access.current().unknown {
		return unavailable("the station's users cannot be read, so nobody can log in; tell whoever runs it")
	}
	a, name, address := s.access, users.Digest(given.Name), s.clientAddress(c.Request)
	if wait := a.throttle.charge(name, address, s.now()); wait > 0 {
		seconds := int(math.Ceil(wait.Seconds()))
		c.w.Header().Set("Retry-After", strconv.Itoa(seconds))
		return &problem{http.StatusTooManyRequests, "throttled", fmt.Sprintf("too many failed log-ins; try again in %d s", seconds)}
	}
	select {
	case a.hashing <- struct{}{}:
	case <-time.After(10 * time.Second):
		return unavailable("too many log-ins at once; try again")
	}
	user := a.users().ByPassword(given.Name, given.Password)
	<-a.hashing
	if user == nil {
		// The name is left out: people type passwords into the wrong field.
		a.log.Warn("log-in refused", "from", address)
		return &problem{http.StatusUnauthorized, "unauthenticated", "the name or the password is wrong"}
	}
	a.throttle.refund(name, address)
	a.log.Info("logged in", "user", user.Name, "from", address)
	s.setCookie(c, a.sessions.Begin(user, time.Now()), cookieLife)
	a.saveSessions()
	return c.reply(sessionView{userView: viewOfUser(user)})
}

func (s *Station) logOut(c *call) error {
	if cookie, err := c.Cookie(sessionCookie); err == nil && s.access.identify(c.Request) != nil {
		s.access.sessions.End(cookie.Value)
		s.access.saveSessions()
	}
	s.setCookie(c, "", -time.Second)
	return c.noContent()
}

func (s *Station) setCookie(c *call, secret string, life time.Duration) {
	http.SetCookie(c.w, &http.Cookie{
		Name: sessionCookie, Value: secret, Path: "/", MaxAge: int(life.Seconds()),
		HttpOnly: true, Secure: s.options.Config.encrypted(), SameSite: http.SameSiteStrictMode,
	})
}

// clientAddress believes X-Forwarded-For only behind a declared proxy, and
// only its last entry, which that proxy wrote.
func (s *Station) clientAddress(r *http.Request) string {
	if s.options.Config.TLSProxy != "" {
		hops := strings.Join(r.Header.Values("X-Forwarded-For"), ",")
		if ip := net.ParseIP(strings.TrimSpace(hops[strings.LastIndexByte(hops, ',')+1:])); ip != nil {
			return ip.String()
		}
	}
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	return host
}
