package main

import (
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"runtime/debug"
)

// release is set by deploy/build, with -ldflags "-X main.release=...".
var release string

// version names the build: by its release, or else by the commit that Go
// stamped on it, or else by Go's hash of all that went into it.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "0.0.0-dev" + buildID()
}

func buildID() string {
	self, err := elf.Open("/proc/self/exe")
	if err != nil {
		return ""
	}
	defer self.Close()
	if note := self.Section(".note.go.buildid"); note != nil {
		if id, err := note.Data(); err == nil {
			return fmt.Sprintf("+%.6x", sha256.Sum256(id))
		}
	}
	return ""
}
