package gunzip

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"testing"
)

func TestOnlyAStreamThatSwellsIsRefused(t *testing.T) {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	_, _ = w.Write(make([]byte, 1<<20))
	_ = w.Close()
	for megabytes, want := range map[int]error{8: nil, 1000: ErrTooLarge} {
		r, err := NewReader(bytes.NewReader(bytes.Repeat(member.Bytes(), megabytes)))
		if err != nil {
			t.Fatal(err)
		}
		if n, err := io.Copy(io.Discard, r); !errors.Is(err, want) || n > 2*allowance {
			t.Errorf("%d MB of zeros gave %d bytes and %v", megabytes, n, err)
		}
	}
}
