package selftest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const statePart = "state folder"

// checkStateDir does not make a missing folder, which would give it the wrong
// owner when root runs the test. It tries the nearest folder above in its place.
func (r *report) checkStateDir(dir string) {
	existing := dir
	info, err := os.Stat(existing)
	for errors.Is(err, fs.ErrNotExist) && existing != filepath.Dir(existing) {
		existing = filepath.Dir(existing)
		info, err = os.Stat(existing)
	}
	var took time.Duration
	if err == nil {
		took, err = writeDurably(existing)
	}
	if err != nil {
		r.check(statePart, "", fmt.Errorf("cannot keep files in %s: %w; %s", dir, err, remedy(err)))
		return
	}
	if existing != dir {
		r.check(statePart, fmt.Sprintf("%s does not exist, but can be made", dir), nil)
	} else {
		r.check(statePart, fmt.Sprintf("%s takes a durable write in %v", dir, took.Round(10*time.Microsecond)), nil)
		if owner := info.Sys().(*syscall.Stat_t).Uid; os.Geteuid() == 0 && owner != 0 {
			r.note(statePart, fmt.Sprintf("it belongs to user %d; run the test as that user to check the agent's own access", owner))
		}
	}
	if inMemory(existing) {
		r.note(statePart, "it is in memory, so no broadcast will survive a power cut")
	}
}

// writeDurably does what the store does for a write, and times that.
func writeDurably(dir string) (time.Duration, error) {
	f, err := os.CreateTemp(dir, ".tocsin-selftest-")
	if err != nil {
		return 0, cause(err)
	}
	defer os.Remove(f.Name())
	defer f.Close()
	start := time.Now()
	if _, err = f.Write(make([]byte, 4096)); err == nil {
		err = f.Sync()
	}
	return time.Since(start), cause(err)
}

// cause leaves out the scratch file's name.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

func remedy(err error) string {
	switch {
	case errors.Is(err, fs.ErrPermission):
		return "make the folder and give it to the agent's user, or run the test as that user"
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return "free some space there"
	default:
		return "set state_dir to a folder on a writable disk"
	}
}

// inMemory knows Linux's file systems only.
func inMemory(dir string) bool {
	const tmpfs, ramfs = 0x01021994, 0x858458f6
	var info syscall.Statfs_t
	return syscall.Statfs(dir, &info) == nil && (uint32(info.Type) == tmpfs || uint32(info.Type) == ramfs)
}
