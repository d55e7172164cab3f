package users

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"syscall"
	"unicode/utf8"
)

const (
	fileName     = "users.json"
	copyName     = "users.last.json"
	version      = 1
	maxFileBytes = 16 << 20
)

type file struct {
	Version int  `json:"version"`
	Users   List `json:"users"`
}

// Path is where the users of a data folder are kept.
func Path(dir string) string { return filepath.Join(dir, fileName) }

// Load reads the users of a data folder. Without a file there are none.
func Load(dir string) (List, error) { return load(Path(dir)) }

// LoadCopy reads the users that [SaveCopy] was last given, if any.
func LoadCopy(dir string) (List, error) { return load(filepath.Join(dir, copyName)) }

// SaveCopy keeps the users that a station has read, for a start at which their file
// is damaged or gone.
func SaveCopy(dir string, list List) error {
	if kept, err := LoadCopy(dir); err == nil && (len(kept)+len(list) == 0 || reflect.DeepEqual(kept, list)) {
		return nil
	}
	// An older copy must not outlast a failure, as it may admit somebody who has been removed.
	path := filepath.Join(dir, copyName)
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return replace(path, file{version, list})
}

func load(path string) (List, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	list, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name(), err)
	}
	return list, nil
}

func parse(data []byte) (List, error) {
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("it is larger than %d MB", maxFileBytes>>20)
	}
	if !utf8.Valid(data) {
		return nil, errors.New("it is not UTF-8; save it as that")
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	var f file
	err := json.Unmarshal(data, &f)
	if err == nil {
		// A misspelt "units" would open every unit to the user.
		strict := json.NewDecoder(bytes.NewReader(data))
		strict.DisallowUnknownFields()
		err = strict.Decode(new(file))
	}
	switch {
	case f.Version > version:
		return nil, fmt.Errorf("it has version %d, and this build reads version %d; upgrade Plethora", f.Version, version)
	case err != nil:
		return nil, fmt.Errorf("it is not a users file (%w); restore it, or remove it and add the users again", err)
	case f.Version < 1:
		return nil, errors.New("it has no version; restore it, or remove it and add the users again")
	}
	return f.Users, f.Users.validate()
}

func (l List) validate() error {
	seen := map[string]bool{}
	for _, u := range l {
		if u == nil {
			return errors.New("a user is null")
		}
		if err := u.Validate(); err != nil {
			return err
		}
		if seen[u.Name] {
			return fmt.Errorf("there is already a user named %q", u.Name)
		}
		seen[u.Name] = true
	}
	return nil
}

// Update changes the users of a data folder, whole or not at all. Updates by
// several processes take turns.
func Update(dir string, change func(List) (List, error)) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	// The folder itself is locked: a lock file made by root would shut the station out.
	lock, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("lock %s: %w", lock.Name(), err)
	}
	list, err := Load(dir)
	if err != nil {
		return err
	}
	list, err = change(list)
	if err != nil {
		return err
	}
	if err := list.validate(); err != nil {
		return err
	}
	return replace(Path(dir), file{version, list})
}

// replace writes v to path so that a power cut leaves the old file or the new.
func replace(path string, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	next, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(next.Name())
	chownToFolderOwner(next)
	_, err = next.Write(append(data, '\n'))
	if err := errors.Join(err, next.Sync(), next.Close()); err != nil {
		return err
	}
	if err := os.Rename(next.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// chownToFolderOwner gives a file that root has made to the owner of its folder, so that
// a station which runs as that owner can still read it.
func chownToFolderOwner(f *os.File) {
	if dir, err := os.Stat(filepath.Dir(f.Name())); err == nil && os.Geteuid() == 0 {
		owner := dir.Sys().(*syscall.Stat_t)
		_ = f.Chown(int(owner.Uid), int(owner.Gid)) // not every file system has owners
	}
}
