//go:build !linux

package sound

import "os"

func shrinkPipe(*os.File) {}
