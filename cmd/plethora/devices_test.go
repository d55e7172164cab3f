package main

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
)

// stopAt ends a command once its output holds some words.
type stopAt struct {
	strings.Builder
	words string
	stop  func()
}

func (s *stopAt) Write(p []byte) (int, error) {
	if s.Builder.Write(p); strings.Contains(s.String(), s.words) {
		s.stop()
	}
	return len(p), nil
}

func TestDevicesFindsTheProtocolAndShowsTheReadings(t *testing.T) {
	t.Parallel()
	far, near, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer near.Close()
	defer far.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() {
		for each := time.Tick(250 * time.Millisecond); ctx.Err() == nil; <-each {
			_, _ = far.WriteString("03/04/25 10:00:00 SN=0000004711 SPO2=091% BPM=142 PI=02.50% ALARM=0000 EXC=000800\r\n")
		}
	}()
	out, errs := &stopAt{words: "SpO2  91  pulse 142", stop: stop}, new(strings.Builder)
	status := execute(ctx, []string{"devices", near.Name(), "--for", "1m"}, console{nil, out, errs})
	for _, want := range []string{"driver: masimo", "serial 0000004711", out.words} {
		if status != 0 || !strings.Contains(out.String(), want) {
			t.Errorf("want %q, got status %d and\n%s%s", want, status, out, errs)
		}
	}
}

func TestDevicesListsAndRefuses(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent")
	for _, c := range []struct {
		args   []string
		status int
		words  string
	}{
		{nil, 0, "Power: "},
		{[]string{absent}, 1, "plug the device in"},
		{[]string{absent, "--driver", "nonin"}, 1, "plug the device in"},
		{[]string{absent, "--driver", "nonim"}, 2, "choose from"},
		{[]string{"--driver", "nonin"}, 2, "name the port"},
	} {
		ctx, stop := context.WithCancel(t.Context())
		out := &stopAt{words: "source_fault", stop: stop}
		if status := execute(ctx, append([]string{"devices"}, c.args...), console{nil, out, out}); status != c.status || !strings.Contains(out.String(), c.words) {
			t.Errorf("%v: got status %d and\n%s", c.args, status, out)
		}
		stop()
	}
}
