package sound

import (
	"os"

	"golang.org/x/sys/unix"
)

// shrinkPipe makes a pipe hold one page of memory, since what waits in it delays
// every alarm and every pause. It leaves any other file alone.
func shrinkPipe(file *os.File) {
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, os.Getpagesize()) })
	}
}
