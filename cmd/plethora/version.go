package main

import "runtime/debug"

// release is set by the release build, with -ldflags "-X main.release=...".
var release string

// version names the build: its release, or else what Go knows of the checkout.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "0.0.0-dev"
}
