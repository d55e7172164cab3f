package users

import (
	"testing"

	"golang.org/x/crypto/bcrypt"
)

func TestACommonPasswordCannotBeSetButStillLogsIn(t *testing.T) {
	for _, common := range []string{"password", "P@ssw0rd!", "Password123", "adminadmin", "12345678", "87654321", "qwertyuiop", "aaaaaaaa", "Plethora2026"} {
		if _, err := HashPassword(common); err == nil {
			t.Errorf("%q is accepted", common)
		}
	}
	for _, good := range []string{"second password", "73920184651", "nurse on the night tram", "парольная фраза"} {
		if guessable(good) {
			t.Errorf("%q is refused", good)
		}
	}
	stored, err := bcrypt.GenerateFromPassword([]byte("password"), bcrypt.MinCost)
	if err != nil || (List{{Name: "ada", Password: string(stored)}}).ByPassword("ada", "password") == nil {
		t.Errorf("a stored password no longer works (%v)", err)
	}
}
