package alarmsvc

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const markPrefix = "unsaved-"

// markFolder keeps a keeper's marks as empty files, which a full disk still takes.
type markFolder string

// list returns no marks for a folder that cannot be read: none can have been set in it.
func (dir markFolder) list() (marks []string) {
	files, _ := os.ReadDir(string(dir))
	for _, file := range files {
		if mark, ok := strings.CutPrefix(file.Name(), markPrefix); ok {
			marks = append(marks, mark)
		}
	}
	return marks
}

func (dir markFolder) change(add, remove []string) error {
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return err
	}
	for _, mark := range add {
		if err := os.WriteFile(dir.path(mark), nil, 0o600); err != nil {
			return err
		}
	}
	for _, mark := range remove {
		if err := os.Remove(dir.path(mark)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	folder, err := os.Open(string(dir))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func (dir markFolder) path(mark string) string { return filepath.Join(string(dir), markPrefix+mark) }
