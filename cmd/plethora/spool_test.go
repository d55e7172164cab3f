package main

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
)

func TestASpoolNeverWaitsAndAccountsForEveryLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unread, w := io.Pipe()
		s := newSpool(w)
		const lines = 3 * spoolBytes / 100
		for i := range lines {
			fmt.Fprintf(s, "%099d\n", i)
		}
		go func() {
			s.close()
			w.Close()
		}()
		text, _ := io.ReadAll(unread)
		next, notices := 0, 0
		for line := range strings.Lines(string(text)) {
			dropped := 0
			if _, err := fmt.Sscanf(line, "plethora: %d lines were dropped", &dropped); err == nil {
				next, notices = next+dropped, notices+1
			} else if next++; line != fmt.Sprintf("%099d\n", next-1) {
				t.Fatalf("line %d is %q", next-1, line)
			}
		}
		if next != lines || notices == 0 {
			t.Errorf("%d of %d lines are accounted for, with %d notices", next, lines, notices)
		}
	})
}
