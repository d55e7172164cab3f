// Package users keeps the people and programs that may use a station, in one
// versioned file of the data folder. It stores only hashes of secrets.
package users

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"
)

const (
	maxNameBytes     = 64
	minPasswordRunes = 8
	maxPasswordBytes = 72 // all that bcrypt reads
	passwordCost     = 11
)

// Role says what a user may do. Each includes those before it.
type Role string

// The roles.
const (
	Viewer        Role = "viewer"        // sees and hears
	Clinician     Role = "clinician"     // also acts on beds and alarms
	Administrator Role = "administrator" // also manages users
)

var roles = []Role{Viewer, Clinician, Administrator}

// User is one person, display or program.
type User struct {
	Name string `json:"name"`
	Role Role   `json:"role"`
	// Units limits the user to these units; none means all.
	Units []string `json:"units,omitempty"`
	// Password is a bcrypt hash. A user without one cannot log in.
	Password string `json:"password,omitempty"`
	// Tokens maps the label of each API token to its [Digest].
	Tokens map[string]string `json:"tokens,omitempty"`
}

// Has says whether the user may do what role may.
func (u *User) Has(role Role) bool { return slices.Index(roles, u.Role) >= slices.Index(roles, role) }

// Sees says whether the user has access to a unit.
func (u *User) Sees(unit string) bool { return len(u.Units) == 0 || slices.Contains(u.Units, unit) }

// Covers says whether the user sees every unit that other does.
func (u *User) Covers(other *User) bool {
	hidden := func(unit string) bool { return !u.Sees(unit) }
	return len(u.Units) == 0 || len(other.Units) > 0 && !slices.ContainsFunc(other.Units, hidden)
}

// Validate says what is wrong with the user, if anything.
func (u *User) Validate() error {
	switch {
	case !validName(u.Name):
		return fmt.Errorf("the user name %.80q must have 1 to %d bytes, no control character and no space at either end", u.Name, maxNameBytes)
	case !slices.Contains(roles, u.Role):
		return fmt.Errorf("the role %.32q is unknown; choose viewer, clinician or administrator", u.Role)
	case slices.Contains(u.Units, ""):
		return errors.New("a unit's name is empty; name each unit, or none for all")
	}
	return nil
}

func validName(name string) bool {
	return name != "" && len(name) <= maxNameBytes && name == strings.TrimSpace(name) &&
		utf8.ValidString(name) && !strings.ContainsFunc(name, unicode.IsControl)
}

// HashPassword returns what [User.Password] holds for a new password.
func HashPassword(password string) (string, error) {
	if utf8.RuneCountInString(password) < minPasswordRunes || len(password) > maxPasswordBytes {
		return "", fmt.Errorf("a password needs at least %d characters and at most %d bytes", minPasswordRunes, maxPasswordBytes)
	}
	if guessable(password) {
		return "", errors.New("that password is among the first that anybody would try; choose another, such as three unrelated words")
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), passwordCost)
	return string(hash), err
}

// AddToken gives the user a new API token, and returns it this once.
func (u *User) AddToken(label string) (string, error) {
	if !validName(label) {
		return "", fmt.Errorf("the label %.80q must have 1 to %d bytes, no control character and no space at either end", label, maxNameBytes)
	}
	if _, taken := u.Tokens[label]; taken {
		return "", fmt.Errorf("%s already has a token labelled %q; revoke it or choose another label", u.Name, label)
	}
	if u.Tokens == nil {
		u.Tokens = map[string]string{}
	}
	token := "plethora_" + rand.Text()
	u.Tokens[label] = Digest(token)
	return token, nil
}

// Digest hashes a secret that is too random to be guessed.
func Digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// List is all the users.
type List []*User

// Find returns the user of that name, or nil.
func (l List) Find(name string) *User {
	for _, u := range l {
		if u.Name == name {
			return u
		}
	}
	return nil
}

// Without returns the list less one user.
func (l List) Without(name string) List {
	return slices.DeleteFunc(slices.Clone(l), func(u *User) bool { return u.Name == name })
}

// ByToken returns the owner of the API token with that [Digest], or nil.
func (l List) ByToken(digest string) *User {
	for _, u := range l {
		for _, known := range u.Tokens {
			if known == digest {
				return u
			}
		}
	}
	return nil
}

// ByPassword returns the user with that name and password, or nil. It takes
// as long for an unknown name as for a wrong password.
func (l List) ByPassword(name, password string) *User {
	u, hash := l.Find(name), dummyHash()
	if u != nil && u.Password != "" {
		hash = u.Password
	}
	if bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) != nil || len(password) > maxPasswordBytes {
		return nil
	}
	return u
}

var dummyHash = sync.OnceValue(func() string {
	hash, _ := HashPassword(rand.Text())
	return hash
})
