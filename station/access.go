package station

import (
	"context"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"plethora/internal/users"
)

const sessionCookie = "plethora_session"

// localOperator is whoever sits at the machine of a station without users.
var localOperator = &users.User{Name: "local", Role: users.Administrator}

// access knows the users, and follows changes to their file.
type access struct {
	dir      string
	local    bool // only this machine can connect
	log      *slog.Logger
	list     atomic.Pointer[users.List]
	sessions *users.Sessions
	throttle throttle
	hashing  chan struct{} // one password at a time, so that log-ins cannot starve monitoring

	reloading sync.Mutex
	file      os.FileInfo
}

func newAccess(dir string, local bool, log *slog.Logger) (*access, error) {
	a := &access{dir: dir, local: local, log: log, sessions: users.LoadSessions(dir), hashing: make(chan struct{}, 1)}
	a.file, _ = os.Stat(users.Path(dir))
	list, err := users.Load(dir)
	a.list.Store(&list)
	return a, err
}

// users returns the users as their file now has them. If it has become
// unreadable, they stay as they were.
func (a *access) users() users.List {
	// A disk that hangs holds up one caller, not all.
	if a.reloading.TryLock() {
		defer a.reloading.Unlock()
		if file, _ := os.Stat(users.Path(a.dir)); changed(a.file, file) {
			a.file = file
			if list, err := users.Load(a.dir); err != nil {
				a.log.Error("keeping the users as they were", "error", err)
			} else {
				a.list.Store(&list)
			}
		}
	}
	return *a.list.Load()
}

func changed(was, is os.FileInfo) bool {
	if was == nil || is == nil {
		return was != nil || is != nil
	}
	return !os.SameFile(was, is) || !was.ModTime().Equal(is.ModTime()) || was.Size() != is.Size()
}

// identify returns who makes a request, or nil.
func (a *access) identify(r *http.Request) *users.User {
	list := a.users()
	if len(list) == 0 && a.local {
		return localOperator
	}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return list.ByToken(users.Digest(strings.TrimSpace(token)))
	}
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		return a.sessions.User(cookie.Value, list, time.Now())
	}
	return nil
}

// maintain saves when each session was last used, now and then and at the end.
func (a *access) maintain(ctx context.Context) {
	every(ctx, 10*time.Minute, a.saveSessions)
	a.saveSessions()
}

// saveSessions only logs a failure: a full disk must not keep a nurse out.
func (a *access) saveSessions() {
	if err := a.sessions.Save(time.Now()); err != nil {
		a.log.Error("log-ins will not outlast a restart", "error", err)
	}
}
