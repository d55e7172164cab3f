package station

import (
	"fmt"
	"math"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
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

// logIn begins a session, in place of any that the browser has.
func (s *Station) logIn(c *call) error {
	var given struct {
		Name     string `json:"name"`
		Password string `json:"password"`
		// Monitoring are the units that the display must go on showing.
		Monitoring []string `json:"monitoring"`
	}
	if err := c.decode(&given); err != nil {
		return err
	}
	if s.access.current().unknown {
		return unavailable("the station's users cannot be read, so nobody can log in; tell whoever runs it")
	}
	user, err := s.checkPassword(c, given.Name, given.Password)
	if err != nil {
		return err
	} else if user == nil {
		return &problem{http.StatusUnauthorized, "unauthenticated", "the name or the password is wrong"}
	}
	for _, unit := range given.Monitoring {
		if !user.Sees(unit) {
			return forbidden("%s has no access to %.140s, which this display is monitoring; show one of their units first, or log out", user.Name, unit)
		}
	}
	s.access.log.Info("logged in", "user", user.Name, "from", s.clientAddress(c.Request))
	s.replaceSession(c, user)
	return c.reply(sessionView{userView: viewOfUser(user)})
}

// checkPassword returns the user with that name and password, or nil. Guesses are throttled.
func (s *Station) checkPassword(c *call, name, password string) (*users.User, error) {
	a, digest, address := s.access, users.Digest(name), s.clientAddress(c.Request)
	if wait := a.throttle.charge(digest, address, s.now()); wait > 0 {
		seconds := int(math.Ceil(wait.Seconds()))
		c.w.Header().Set("Retry-After", strconv.Itoa(seconds))
		return nil, &problem{http.StatusTooManyRequests, "throttled", fmt.Sprintf("too many failed log-ins; try again in %d s", seconds)}
	}
	var user *users.User
	if err := s.inTurn(func() { user = a.users().ByPassword(name, password) }); err != nil {
		return nil, err
	}
	if user == nil {
		// The name is left out: people type passwords into the wrong field.
		a.log.Warn("log-in refused", "from", address)
	} else {
		a.throttle.refund(digest, address)
	}
	return user, nil
}

// inTurn hashes a password when no other is being hashed.
func (s *Station) inTurn(hash func()) error {
	select {
	case s.access.hashing <- struct{}{}:
	case <-time.After(10 * time.Second):
		return unavailable("too many log-ins at once; try again")
	}
	defer func() { <-s.access.hashing }()
	hash()
	return nil
}

func (s *Station) replaceSession(c *call, user *users.User) {
	s.setCookie(c, s.access.sessions.Begin(user, time.Now()), cookieLife)
	if cookie, err := c.Cookie(sessionCookie); err == nil {
		s.access.sessions.End(cookie.Value)
	}
	s.access.saveSessions()
}

// changePassword changes the caller's own. That ends all their sessions, so a browser gets a new one.
func (s *Station) changePassword(c *call) error {
	var given struct {
		Current string `json:"current"`
		New     string `json:"new"`
	}
	if err := c.decode(&given); err != nil {
		return err
	}
	if c.user == localOperator {
		return forbidden("this station has no users, so there is no password to change")
	}
	if given.New == given.Current {
		return invalid("the new password must differ from the current one")
	}
	checked, err := s.checkPassword(c, c.user.Name, given.Current)
	if err != nil {
		return err
	} else if checked == nil {
		return forbidden("the current password is wrong") // not 401, which would say that the session has ended
	}
	changed := *checked
	var refused error
	if err := s.inTurn(func() { changed.Password, refused = users.HashPassword(given.New) }); err != nil {
		return err
	} else if refused != nil {
		return invalid("%v", refused)
	}
	err = users.Update(s.options.Data, func(list users.List) (users.List, error) {
		stored := list.Find(checked.Name)
		if stored == nil || stored.Password != checked.Password {
			return nil, &contracts.Refusal{Code: contracts.Conflict, Why: "somebody else has just changed this user; log in again"}
		}
		stored.Password = changed.Password
		return list, nil
	})
	if err != nil {
		return err
	}
	s.access.log.Info("password changed", "user", changed.Name, "from", s.clientAddress(c.Request))
	if len(c.CookiesNamed(sessionCookie)) > 0 {
		s.replaceSession(c, &changed)
	}
	return c.noContent()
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
