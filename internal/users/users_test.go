package users

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestSecretsAreStoredOnlyAsHashes(t *testing.T) {
	const password = "correct hörse"
	dir, u := t.TempDir(), &User{Name: "ada", Role: Clinician}
	u.Password, _ = HashPassword(password)
	token, _ := u.AddToken("pager")
	if err := Update(dir, func(List) (List, error) { return List{u, {Name: "robot", Role: Viewer}}, nil }); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(Path(dir))
	if info, err := os.Stat(Path(dir)); err != nil || info.Mode().Perm() != 0o600 || strings.Contains(string(data), password) || strings.Contains(string(data), token) {
		t.Errorf("stored %s (%v, %v)", data, info, err)
	}
	list, err := Load(dir)
	if err != nil || list.ByPassword("ada", password) == nil || list.ByToken(Digest(token)) == nil {
		t.Fatalf("the right secrets are refused: %v", err)
	}
	if list.ByPassword("ada", "incorrect") != nil || list.ByPassword("robot", "") != nil || list.ByPassword("eve", password) != nil || list.ByToken(Digest("")) != nil {
		t.Error("a wrong secret is accepted")
	}
}

func TestUpdatesAtOnceLoseNothing(t *testing.T) {
	dir := t.TempDir()
	var all sync.WaitGroup
	for i := range 8 {
		all.Go(func() {
			if err := Update(dir, func(l List) (List, error) { return append(l, &User{Name: fmt.Sprint(i), Role: Viewer}), nil }); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	if list, err := Load(dir); len(list) != 8 {
		t.Errorf("kept %d users: %v", len(list), err)
	}
}

func TestABadFileIsRefusedAndLeftAlone(t *testing.T) {
	for text, says := range map[string]string{
		`{"version": 2, "people": {}}`: "upgrade",
		"{\"users\": \"Zo\xeb\"}":      "UTF-8",
		`{"users": []}`:                "no version",
		``:                             "restore it",
		`{"version": 1, "users": [{"name": "a", "role": "viewer", "unit": ["ICU"]}]}`:                 "unknown field",
		`{"version": 1, "users": [{"name": "a", "role": "root"}]}`:                                    "choose viewer",
		`{"version": 1, "users": [null]}`:                                                             "null",
		`{"version": 1, "users": [{"name": "a", "role": "viewer"}, {"name": "a", "role": "viewer"}]}`: "already",
	} {
		dir := t.TempDir()
		if err := os.WriteFile(Path(dir), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		err := Update(dir, func(List) (List, error) { return nil, nil })
		if after, _ := os.ReadFile(Path(dir)); !strings.Contains(fmt.Sprint(err), says) || string(after) != text {
			t.Errorf("%s: got %v, leaving %s", text, err, after)
		}
	}
}

func TestWhatEndsASession(t *testing.T) {
	ada, now := &User{Name: "ada", Password: "a hash"}, time.Now()
	s := LoadSessions(t.TempDir())
	wall, forgotten := s.Begin(ada, now), s.Begin(ada, now)
	for range 24 * 7 {
		now = now.Add(time.Hour)
		if s.User(wall, List{ada}, now) != ada {
			t.Fatal("a session in use has ended")
		}
	}
	if s.User(forgotten, List{ada}, now) != nil || s.User(wall, nil, now) != nil || s.User(wall, List{{Name: "ada", Password: "a new hash"}}, now) != nil {
		t.Error("a session outlives idleness, its user or the password")
	}
	for range 2 * sessionsPerUser {
		s.Begin(ada, now.Add(-time.Minute))
	}
	if len(s.open) != sessionsPerUser || s.User(wall, List{ada}, now) != ada {
		t.Errorf("%d sessions are kept, or the wall display was pushed out", len(s.open))
	}
}

func FuzzParse(f *testing.F) {
	f.Add("\ufeff" + `{"version": 1, "users": [{"name": "a", "role": "viewer", "units": ["ICU"], "tokens": {"t": "00"}}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		list, err := parse([]byte(text))
		for _, u := range list {
			if err == nil && (list.Find(u.Name) != u || !u.Has(Viewer)) {
				t.Fatalf("accepted %+v", u)
			}
		}
	})
}
