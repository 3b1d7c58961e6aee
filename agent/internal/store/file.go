package store

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/disk"
)

const format = 1

// The files in the state folder.
const (
	fileName  = "broadcasts"
	newName   = "broadcasts.new" // while it is being rewritten
	asideName = "broadcasts.old" // the last one that could not be resumed
)

const (
	// maxFile is the most that is read, and so the most that is written.
	maxFile = 128 << 20

	// A file is rewritten when its changes outweigh both its first batch and this.
	minGrowth = 64 << 10
)

// ErrNewer says that a later release wrote the store.
var ErrNewer = errors.New("a newer release wrote it; run that release, or move the file away to start empty")

type key struct {
	kind Kind
	id   ID
}

// image is the encoded records.
type image map[key][]byte

func (im image) apply(c Change) {
	if len(c.Value) == 0 {
		delete(im, key{c.Kind, c.ID})
	} else {
		im[key{c.Kind, c.ID}] = c.Value
	}
}

// A replay is what a file holds.
type replay struct {
	image image
	last  batch
	tail  []byte // what a power cut left of a later batch
}

func parse(data []byte) (r replay, err error) {
	payload, data, ok := disk.CutFrame(data)
	var h header
	if !ok || disk.Unmarshal(payload, &h) != nil || h.Format < 1 {
		return r, errors.New("its header is damaged")
	}
	if h.Format > format {
		return r, fmt.Errorf("%s has format %d, and this release reads up to %d: %w", fileName, h.Format, format, ErrNewer)
	}
	r.image = image{}
	// The first batch was durable before the file got its name, so it is never torn.
	for first := true; first || len(data) > 0; first = false {
		if payload, data, ok = disk.CutFrame(data); !ok {
			if first || !disk.IsTorn(data) {
				return r, errors.New("a checksum fails before its end")
			}
			r.tail = data
			break
		}
		r.last = batch{}
		if err := disk.Unmarshal(payload, &r.last); err != nil {
			return r, err
		}
		for _, c := range slices.Concat(r.last.Changes, r.last.Later) {
			r.image.apply(c)
		}
	}
	return r, nil
}

func appendFrame(b []byte, m msgp.Marshaler) []byte {
	payload, _ := m.MarshalMsg(nil) // no field of ours can fail
	return disk.AppendFrame(b, payload)
}

// A journal is the file as the writer knows it.
type journal struct {
	folder     disk.Folder
	file       disk.File // nil until the first rewrite, and after a failure
	size, base int64     // of the file, now and when it was rewritten
	setAside   bool      // the file on disk was not resumed

	written, syncs uint64
}

// needsRewrite leaves room for a batch that changes every record.
func (j *journal) needsRewrite() bool {
	return j.file == nil || j.size > maxFile/2 || j.size-j.base > max(j.base, minGrowth)
}

// write appends one frame and syncs it, so only a file's last frame can be torn.
func (j *journal) write(data []byte) error {
	if j.size+int64(len(data)) > maxFile {
		return fmt.Errorf("%s: %w", fileName, disk.ErrTooLarge)
	}
	n, err := j.file.Write(data)
	j.size, j.written = j.size+int64(n), j.written+uint64(n)
	if err == nil {
		j.syncs++
		err = j.file.Sync()
	}
	return err
}

// rewrite replaces the file, atomically, by one that holds b alone.
func (j *journal) rewrite(b *batch) error {
	j.close()
	if j.setAside {
		if err := j.folder.Rename(fileName, asideName); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		j.setAside = false
	}
	file, err := j.folder.Create(newName)
	if err != nil {
		return err
	}
	j.file, j.size = file, 0
	if err := j.write(appendFrame(appendFrame(nil, header{format}), b)); err != nil {
		_ = j.folder.Remove(newName) // gives a full disk its room back, if it can
		return err
	}
	j.base = j.size
	if err := j.folder.Rename(newName, fileName); err != nil {
		return err
	}
	return j.folder.Sync()
}

// probe fails if the folder takes no new file.
func probe(folder disk.Folder) error {
	file, err := folder.Create(newName)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.Write(appendFrame(nil, header{format}))
	return err
}

// invalidate removes a file that has fallen behind what the core network was told,
// which even a full disk allows. A crash then leads to a reload, and not to a
// killed warning's return.
//
// A read-only or hung disk does not allow it. If such a disk is mended while the agent
// is stopped, within ResumeWithin of its last good write, the outdated file is resumed.
// A reload then corrects LTE, but a CBC is told "data available".
func (j *journal) invalidate() {
	if !j.setAside && j.folder.Remove(fileName) == nil {
		_ = j.folder.Sync() // nothing more can be done
	}
}

func (j *journal) close() {
	if j.file != nil {
		j.file.Close()
		j.file = nil
	}
}
