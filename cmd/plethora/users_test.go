package main

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/creack/pty"

	"plethora/internal/users"
)

func TestUsersCommand(t *testing.T) {
	dir := t.TempDir()
	run := func(status int, says, input string, args ...string) string {
		t.Helper()
		var out, all strings.Builder
		got := execute(t.Context(), append([]string{"users", "--data", dir}, args...), console{strings.NewReader(input), io.MultiWriter(&out, &all), &all})
		if got != status || !strings.Contains(all.String(), says) {
			t.Errorf("users %q: got %d %q, want %d with %q", args, got, all.String(), status, says)
		}
		return strings.TrimSpace(out.String())
	}
	run(0, "no users", "")
	run(1, "no password", "", "add", "ada")
	run(1, "at least 8", "short\n", "add", "ada")
	run(2, "viewer", "", "add", "ada", "--role", "root")
	run(0, "Added the clinician ada", "first password\r\n", "add", "ada", "--role", "clinician", "--unit", "Ward 7, North")
	run(1, "already", "", "add", "ada", "--no-password")
	run(0, "Ward 7, North", "", "list")
	run(2, "--role", "", "set", "ada")
	run(0, "", "", "set", "ada", "--role", "administrator", "--all-units")
	run(0, "", "second password", "password", "ada")
	kept, revoked := run(0, "plethora_", "", "token", "ada"), run(0, "plethora_", "", "token", "ada", "--label", "pager")
	run(0, "", "", "revoke", "ada", "--label", "pager")
	run(1, "no token", "", "revoke", "ada", "--label", "pager")

	list, err := users.Load(dir)
	if ada := list.ByPassword("ada", "second password"); err != nil || ada == nil || !ada.Has(users.Administrator) || !ada.Sees("ICU") ||
		list.ByToken(users.Digest(kept)) != ada || list.ByToken(users.Digest(revoked)) != nil {
		t.Errorf("stored %+v, %v", ada, err)
	}
	run(0, "last user", "", "remove", "ada")
	run(1, "no user", "", "remove", "ada")
}

func TestAPasswordTypedAtATerminalIsNotShown(t *testing.T) {
	keyboard, terminal, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer keyboard.Close()
	dir, status := t.TempDir(), make(chan int, 1)
	go func() {
		defer terminal.Close()
		status <- execute(t.Context(), []string{"users", "add", "ada", "--data", dir}, console{terminal, terminal, terminal})
	}()
	screen, shown := bufio.NewReader(keyboard), ""
	for range 2 {
		prompt, _ := screen.ReadString(':')
		shown += prompt
		if _, err := keyboard.WriteString("hidden words\r"); err != nil {
			t.Fatal(err)
		}
	}
	rest, _ := io.ReadAll(screen)
	list, _ := users.Load(dir)
	if shown += string(rest); <-status != 0 || strings.Contains(shown, "hidden") || list.ByPassword("ada", "hidden words") == nil {
		t.Errorf("the screen showed %q", shown)
	}
}
