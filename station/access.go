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
	roll     atomic.Pointer[roll]
	sessions *users.Sessions
	throttle throttle
	hashing  chan struct{} // one password at a time, so that log-ins cannot starve monitoring

	reloading sync.Mutex
	file      os.FileInfo
}

// roll is who may use the station.
type roll struct {
	list users.List
	// unknown means that there may be users, but that none could be read.
	unknown bool
}

// newAccess returns the users file's error beside an access that does without the file.
func newAccess(dir string, local bool, log *slog.Logger) (*access, error) {
	a := &access{dir: dir, local: local, log: log, sessions: users.LoadSessions(dir), hashing: make(chan struct{}, 1)}
	last, err := users.LoadCopy(dir)
	a.roll.Store(&roll{last, err != nil})
	a.file, _ = os.Stat(users.Path(dir))
	return a, a.load()
}

// load reads the users file. If that is damaged or gone, the users stay as they were.
func (a *access) load() error {
	was := a.roll.Load()
	list, err := users.Load(a.dir)
	if err == nil && len(list) == 0 && (len(was.list) > 0 || was.unknown) {
		_, err = os.Stat(users.Path(a.dir)) // only a file can say that there are no more users
	}
	if err != nil {
		a.roll.Store(&roll{was.list, len(was.list) == 0})
		a.log.Error(`keeping the users as they were; restore their file, or add them again with "plethora users add"`, "users", len(was.list), "error", err)
		return err
	}
	a.roll.Store(&roll{list: list})
	if err := users.SaveCopy(a.dir, list); err != nil {
		a.log.Warn("cannot keep a copy of the users", "error", err)
	}
	return nil
}

// current follows any change to the users file.
func (a *access) current() *roll {
	// A disk that hangs holds up one caller, not all.
	if a.reloading.TryLock() {
		defer a.reloading.Unlock()
		if file, _ := os.Stat(users.Path(a.dir)); changed(a.file, file) {
			a.file = file
			_ = a.load() // which has logged it
		}
	}
	return a.roll.Load()
}

func (a *access) users() users.List { return a.current().list }

func changed(was, is os.FileInfo) bool {
	if was == nil || is == nil {
		return was != nil || is != nil
	}
	return !os.SameFile(was, is) || was.Mode() != is.Mode() || !was.ModTime().Equal(is.ModTime()) || was.Size() != is.Size()
}

// identify returns who makes a request, or nil.
func (a *access) identify(r *http.Request) *users.User {
	now := a.current()
	list := now.list
	if len(list) == 0 && a.local && !now.unknown {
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
