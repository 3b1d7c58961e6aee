// Package disktest is a disk in memory that can fill up, hang and lose power.
package disktest

import (
	"bytes"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/tocsin/tocsin/agent/internal/disk"
)

// Op is a kind of operation on a Folder.
type Op string

// The operations.
const (
	Read       Op = "read"
	Create     Op = "create"
	Append     Op = "append"
	Write      Op = "write"
	Sync       Op = "sync"
	Rename     Op = "rename"
	Remove     Op = "remove"
	SyncFolder Op = "sync folder"
)

// Fault is called before each operation. It may block, as a hung disk does, or
// return the error that the operation is to fail with. A failed Write still
// leaves half of its octets behind.
type Fault func(op Op, name string) error

// Folder is a disk.Folder that knows which of its contents are durable.
type Folder struct {
	mu      sync.Mutex
	fault   Fault
	names   map[string]*inode
	durable map[string]*inode // names, as of the last Sync
}

type inode struct {
	data   []byte
	synced int
}

// New returns a folder that durably holds the given files.
func New(files map[string][]byte) *Folder {
	f := &Folder{names: map[string]*inode{}}
	for name, data := range files {
		f.names[name] = &inode{bytes.Clone(data), len(data)}
	}
	f.durable = maps.Clone(f.names)
	return f
}

// SetFault installs a fault; nil mends the disk.
func (f *Folder) SetFault(fault Fault) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.fault = fault
}

// Files returns the contents as a running process sees them.
func (f *Folder) Files() map[string][]byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	files := map[string][]byte{}
	for name, n := range f.names {
		files[name] = bytes.Clone(n.data)
	}
	return files
}

// AfterPowerCut returns what a power cut at this instant would leave. With a nil
// luck, all that was not synced is gone. Otherwise unsynced names may have
// reached the disk, and so may part of the unsynced data, with a hole in it.
func (f *Folder) AfterPowerCut(luck *rand.Rand) *Folder {
	f.mu.Lock()
	defer f.mu.Unlock()
	names := f.durable
	if luck != nil && luck.IntN(2) == 0 {
		names = f.names
	}
	files := map[string][]byte{}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		n := names[name]
		data := bytes.Clone(n.data[:n.synced])
		if luck != nil {
			data = append(data, n.data[n.synced:][:luck.IntN(len(n.data)-n.synced+1)]...)
			if hole := data[n.synced:]; luck.IntN(2) == 0 {
				clear(hole[:luck.IntN(len(hole)+1)])
			}
		}
		files[name] = data
	}
	return New(files)
}

func (f *Folder) do(op Op, name string, change func() error) error {
	f.mu.Lock()
	fault := f.fault
	f.mu.Unlock()
	if fault != nil {
		if err := fault(op, name); err != nil {
			return &fs.PathError{Op: string(op), Path: name, Err: err}
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return change()
}

func (f *Folder) with(op Op, name string, change func(*inode) error) error {
	return f.do(op, name, func() error {
		if n := f.names[name]; n != nil {
			return change(n)
		}
		return &fs.PathError{Op: string(op), Path: name, Err: fs.ErrNotExist}
	})
}

// ReadFile implements disk.Folder.
func (f *Folder) ReadFile(name string, limit int64) (data []byte, err error) {
	err = f.with(Read, name, func(n *inode) error {
		if int64(len(n.data)) > limit {
			return disk.ErrTooLarge
		}
		data = bytes.Clone(n.data)
		return nil
	})
	return data, err
}

// Create implements disk.Folder.
func (f *Folder) Create(name string) (opened disk.File, err error) {
	err = f.do(Create, name, func() error {
		f.names[name] = new(inode)
		opened = &file{f, name, f.names[name]}
		return nil
	})
	return opened, err
}

// Append implements disk.Folder.
func (f *Folder) Append(name string, size int64) (opened disk.File, err error) {
	err = f.with(Append, name, func(n *inode) error {
		n.data = n.data[:size]
		n.synced = min(n.synced, len(n.data))
		opened = &file{f, name, n}
		return nil
	})
	return opened, err
}

// Rename implements disk.Folder.
func (f *Folder) Rename(from, to string) error {
	return f.with(Rename, from, func(n *inode) error {
		delete(f.names, from)
		f.names[to] = n
		return nil
	})
}

// Remove implements disk.Folder.
func (f *Folder) Remove(name string) error {
	return f.with(Remove, name, func(*inode) error {
		delete(f.names, name)
		return nil
	})
}

// Sync implements disk.Folder.
func (f *Folder) Sync() error {
	return f.do(SyncFolder, "", func() error {
		f.durable = maps.Clone(f.names)
		return nil
	})
}

type file struct {
	folder *Folder
	name   string
	*inode
}

func (f *file) Write(p []byte) (int, error) {
	err := f.folder.do(Write, f.name, func() error { return nil })
	if err != nil {
		p = p[:len(p)/2]
	}
	f.folder.mu.Lock()
	defer f.folder.mu.Unlock()
	f.data = append(f.data, p...)
	return len(p), err
}

func (f *file) Sync() error {
	return f.folder.do(Sync, f.name, func() error {
		f.synced = len(f.data)
		return nil
	})
}

func (f *file) Close() error { return nil }
