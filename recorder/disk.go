package recorder

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// lock claims a folder for one recorder, until the file is closed or the
// process dies. Two would each take the same sample for new.
func lock(dir string) (*os.File, error) {
	f, err := os.OpenFile(filepath.Join(dir, "record.lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("another recorder is writing in %s; give each its own data folder: %w", dir, err), f.Close())
	}
	return f, nil
}

func writable(dir string) bool {
	const mayWrite = 2
	return syscall.Access(dir, mayWrite) == nil
}

// space is a disk's size and what is free of it, in bytes.
type space struct{ size, free int64 }

func diskSpace(dir string) (space, error) {
	var fs syscall.Statfs_t
	err := syscall.Statfs(dir, &fs)
	block := uint64(fs.Bsize)
	return space{int64(fs.Blocks * block), int64(fs.Bavail * block)}, err
}
