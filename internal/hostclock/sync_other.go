//go:build !linux

package hostclock

// Synchronised is [Unknown], as only Linux is asked.
func Synchronised() string { return Unknown }
