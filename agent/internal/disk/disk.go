// Package disk is the little of a file system that the store and the audit
// trail need, so that a test can cut the power under them.
package disk

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"
)

// Folder holds files. A file's contents are durable after the file's Sync, and
// its name after the folder's.
type Folder interface {
	// ReadFile fails with fs.ErrNotExist if there is no such file, and with
	// ErrTooLarge if it has more than limit octets.
	ReadFile(name string, limit int64) ([]byte, error)
	// Create makes an empty file, in place of any other of that name.
	Create(name string) (File, error)
	// Append opens an existing file, cut to size octets, for writing at its end.
	Append(name string, size int64) (File, error)
	Rename(from, to string) error
	Remove(name string) error
	Sync() error
}

// File is a file that is written at its end only.
type File interface {
	io.WriteCloser
	Sync() error
}

// The faults that callers tell apart.
var (
	ErrTooLarge = errors.New("the file is too large")
	ErrInUse    = errors.New("another agent is using it; give each its own state_dir")
)

// Dir is a real Folder, which no other process can open while this one has it.
type Dir struct {
	path string
	mu   sync.Mutex
	dir  *os.File // holds the lock
}

// At returns the folder at path. It is made and locked at its first use, and
// that is tried again at each use, as a disk may be mounted or mended later.
func At(path string) *Dir { return &Dir{path: path} }

func (d *Dir) locked() (*os.File, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.dir != nil {
		if isAt(d.dir, d.path) {
			return d.dir, nil
		}
		d.dir.Close()
		d.dir = nil
	}
	if err := makeDurably(d.path); err != nil {
		return nil, err
	}
	dir, err := os.OpenFile(d.path, os.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		dir.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			err = ErrInUse
		}
		return nil, fmt.Errorf("%s: %w", d.path, err)
	}
	d.dir = dir
	return dir, nil
}

// isAt reports whether path still leads to f.
func isAt(f *os.File, path string) bool {
	opened, err := f.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(opened, named)
}

// linkedFile fails to sync once it has been deleted, as nothing written to it
// would be found again.
type linkedFile struct{ *os.File }

func (f linkedFile) Sync() error {
	var stat unix.Stat_t
	if err := unix.Fstat(int(f.Fd()), &stat); err == nil && stat.Nlink == 0 {
		return fmt.Errorf("%s: the file has been deleted", f.Name())
	}
	return f.File.Sync()
}

// makeDurably is os.MkdirAll with each new name synced.
func makeDurably(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	above := filepath.Dir(filepath.Clean(path))
	if err := makeDurably(above); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o750); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	parent, err := os.Open(above)
	if err != nil {
		return err
	}
	defer parent.Close()
	return parent.Sync()
}

func (d *Dir) open(name string, flag int) (*os.File, error) {
	if _, err := d.locked(); err != nil {
		return nil, err
	}
	return os.OpenFile(filepath.Join(d.path, name), flag, 0o640)
}

// ReadFile implements Folder.
func (d *Dir) ReadFile(name string, limit int64) ([]byte, error) {
	f, err := d.open(name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > limit {
		return nil, fmt.Errorf("%s: %w", f.Name(), ErrTooLarge)
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(f, data)
	return data, err
}

// Create implements Folder.
func (d *Dir) Create(name string) (File, error) {
	f, err := d.open(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	return linkedFile{f}, nil
}

// Append implements Folder.
func (d *Dir) Append(name string, size int64) (File, error) {
	f, err := d.open(name, os.O_WRONLY|os.O_APPEND)
	if err != nil {
		return nil, err
	}
	if err := f.Truncate(size); err != nil {
		f.Close()
		return nil, err
	}
	return linkedFile{f}, nil
}

// Rename implements Folder.
func (d *Dir) Rename(from, to string) error {
	if _, err := d.locked(); err != nil {
		return err
	}
	return os.Rename(filepath.Join(d.path, from), filepath.Join(d.path, to))
}

// Remove implements Folder.
func (d *Dir) Remove(name string) error {
	if _, err := d.locked(); err != nil {
		return err
	}
	return os.Remove(filepath.Join(d.path, name))
}

// Sync implements Folder.
func (d *Dir) Sync() error {
	dir, err := d.locked()
	if err != nil {
		return err
	}
	return dir.Sync()
}

// Close lets another process have the folder. It does not wait for a disk that
// hangs while the folder is being opened.
func (d *Dir) Close() {
	if !d.mu.TryLock() {
		return
	}
	defer d.mu.Unlock()
	if d.dir != nil {
		d.dir.Close()
	}
}
