package recorder

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// lockName is a file that a recorder holds locked. It is empty after a clean stop.
const lockName = "record.lock"

// lock claims a folder for one recorder, until the file is closed or the
// process dies. Two would each take the same sample for new.
func lock(dir string) (*os.File, error) {
	f, err := os.OpenFile(filepath.Join(dir, lockName), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("another recorder is writing in %s; give each its own data folder: %w", dir, err), f.Close())
	}
	_, _ = f.WriteString("recording\n") // only a hint, which a full disk may refuse
	return f, nil
}

// Interrupted says whether the last recorder in a folder died without
// committing what it had gathered, and none runs now.
func Interrupted(dir string) bool {
	f, err := os.Open(filepath.Join(dir, lockName))
	if err != nil {
		return false
	}
	defer f.Close()
	info, err := f.Stat()
	return err == nil && info.Size() > 0 && syscall.Flock(int(f.Fd()), syscall.LOCK_SH|syscall.LOCK_NB) == nil
}

// recordLost says whether a folder has had a recorder, and has no record.
func recordLost(dir string) bool {
	record, err := os.Stat(filepath.Join(dir, fileName))
	if err == nil {
		return record.Size() == 0
	}
	_, err = os.Stat(filepath.Join(dir, lockName))
	return err == nil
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
