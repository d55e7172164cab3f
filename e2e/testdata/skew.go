package main

import (
	"os"
	"time"
)

// This file joins the command only in the tests' own build, whose package time
// adds Skew to the wall clock and leaves the monotonic one alone.
func init() {
	follow := func() {
		text, _ := os.ReadFile(os.Getenv("SKEW_FILE"))
		if skew, err := time.ParseDuration(string(text)); err == nil {
			time.Skew = int64(skew / time.Second)
		}
	}
	follow()
	go func() {
		for range time.Tick(200 * time.Millisecond) {
			follow()
		}
	}()
}
