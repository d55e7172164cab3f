package users

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	sessionIdle     = 12 * time.Hour
	sessionsPerUser = 256
)

// Sessions are the browsers that have logged in. They are kept on disk, so a
// wall display is still logged in after the station restarts.
type Sessions struct {
	path   string
	saving sync.Mutex // keeps writes in order, without holding up look-ups
	mu     sync.Mutex
	open   map[string]session // by the digest of the secret
}

type session struct {
	User string `json:"user"`
	// Password is a digest of the user's hash: a new password ends the session.
	Password string    `json:"password"`
	Used     time.Time `json:"used"`
}

type sessionsFile struct {
	Version  int                `json:"version"`
	Sessions map[string]session `json:"sessions"`
}

// LoadSessions reads a data folder's sessions. If it cannot, there are none,
// and people log in again.
func LoadSessions(dir string) *Sessions {
	s := &Sessions{path: filepath.Join(dir, "sessions.json"), open: map[string]session{}}
	var f sessionsFile
	if data, err := os.ReadFile(s.path); err == nil && json.Unmarshal(data, &f) == nil && f.Version == version {
		maps.Copy(s.open, f.Sessions)
	}
	return s
}

// Begin opens a session and returns its secret.
func (s *Sessions) Begin(u *User, now time.Time) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	count, leastRecent := 0, ""
	for digest, other := range s.open {
		if other.User != u.Name {
			continue
		}
		count++
		if leastRecent == "" || other.Used.Before(s.open[leastRecent].Used) {
			leastRecent = digest
		}
	}
	if count >= sessionsPerUser {
		delete(s.open, leastRecent)
	}
	secret := rand.Text()
	s.open[Digest(secret)] = session{u.Name, Digest(u.Password), now}
	return secret
}

// User returns whose session it is, or nil, and keeps the session alive.
func (s *Sessions) User(secret string, list List, now time.Time) *User {
	digest := Digest(secret)
	s.mu.Lock()
	defer s.mu.Unlock()
	open, ok := s.open[digest]
	u := list.Find(open.User)
	if !ok || u == nil || Digest(u.Password) != open.Password || now.Sub(open.Used) > sessionIdle {
		return nil
	}
	open.Used = now
	s.open[digest] = open
	return u
}

// End closes a session.
func (s *Sessions) End(secret string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, Digest(secret))
}

// Save forgets idle sessions and writes the others to disk.
func (s *Sessions) Save(now time.Time) error {
	s.saving.Lock()
	defer s.saving.Unlock()
	s.mu.Lock()
	maps.DeleteFunc(s.open, func(_ string, open session) bool { return now.Sub(open.Used) > sessionIdle })
	kept := maps.Clone(s.open)
	s.mu.Unlock()
	if len(kept) == 0 {
		if err := os.Remove(s.path); !os.IsNotExist(err) {
			return err
		}
		return nil
	}
	return replace(s.path, sessionsFile{version, kept})
}
