package testenv

import (
	"bytes"
	"sync"
)

// Transcript collects the lines that several goroutines write.
type Transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *Transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

// String leaves out a last line that is not yet whole.
func (t *Transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()[:bytes.LastIndexByte(t.text.Bytes(), '\n')+1]
}
