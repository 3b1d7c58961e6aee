package trail

import (
	"bufio"
	"cmp"
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/disk"
)

const (
	fileName    = "events"
	newFileName = "events.new"
	maxFileSize = 2 * maxOctets // then the file is written anew, with what memory holds

	batchDelay = 2 * time.Second // events within it share one write and one sync
	retryDelay = 30 * time.Second
)

// Failure says why the trail is not reaching the disk, and is nil if it is.
func (t *Trail) Failure() error { return t.health.Failure() }

// A writer is the one goroutine that waits for the disk.
type writer struct {
	trail  *Trail
	folder disk.Folder
	log    logrus.FieldLogger

	loaded  bool   // the file is never written before it has been read
	size    int    // of the file, or 0 if it must be written anew
	written uint64 // the last event in it
}

func (w *writer) run(tried chan<- struct{}) {
	t := w.trail
	defer close(t.closed)
	defer w.attempt(func() error { return w.flush(endMark) })

	ok := w.attempt(w.load)
	close(tried)
	// The first write does not wait, since it is what shows that this run took place.
	for delay := time.Duration(0); ; delay = batchDelay {
		if !ok {
			delay = retryDelay
		} else if !w.awaitEvent() {
			return
		}
		select {
		case <-time.After(delay):
			ok = w.attempt(func() error { return w.flush(nil) })
		case <-t.closing:
			return
		}
	}
}

func (w *writer) awaitEvent() bool {
	select {
	case <-w.trail.wake:
		return true
	case <-w.trail.closing:
		return false
	}
}

// attempt does one task, and logs when the disk starts or stops failing.
func (w *writer) attempt(task func() error) (ok bool) {
	changed, err := w.trail.health.Attempt(task)
	if changed && err != nil {
		w.log.WithError(err).Warn("the audit trail is kept in memory only")
	} else if changed {
		w.log.Info("the audit trail is on disk again")
	}
	return err == nil
}

func (w *writer) load() error {
	data, err := w.folder.ReadFile(fileName, 2*maxFileSize)
	s := stored{whole: true}
	if err == nil {
		s, err = parse(data)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	w.trail.resume(s)
	w.loaded, w.written = true, s.last()
	if s.damaged {
		w.log.WithField("kept", len(s.records)).Warn("the audit trail's file is torn or damaged; its sound events are kept")
	} else {
		w.size = len(data)
	}
	return nil
}

// flush makes every event durable, with mark after the last.
func (w *writer) flush(mark []byte) error {
	if !w.loaded {
		if err := w.load(); err != nil {
			return err
		}
	}
	records := w.after(w.written)
	if len(records) == 0 && (mark == nil || !w.trail.hasAdded()) {
		return nil
	}
	var err error
	if size := w.size + octets(records) + len(mark); w.size > 0 && size <= maxFileSize {
		err, w.size = w.extend(records, mark), size
	} else {
		records = w.after(0)
		err, w.size = w.replace(records, mark), len(header)+octets(records)+len(mark)
	}
	if err != nil {
		w.size = 0 // after a failed write or sync, nothing in the file can be trusted
	} else if len(records) > 0 {
		w.written = records[len(records)-1].seq
	}
	return err
}

func (w *writer) after(seq uint64) []record {
	w.trail.mu.Lock()
	defer w.trail.mu.Unlock()
	return slices.Clone(w.trail.following(seq))
}

// hasAdded reports whether this run has any event, and so may vouch for the last.
func (t *Trail) hasAdded() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.records) > 0 && t.records[len(t.records)-1].seq == t.next-1
}

func octets(records []record) (n int) {
	for _, r := range records {
		n += len(r.frame)
	}
	return n
}

func (w *writer) extend(records []record, mark []byte) error {
	f, err := w.folder.Append(fileName, int64(w.size))
	if err != nil {
		return err
	}
	return writeAll(f, nil, records, mark)
}

func (w *writer) replace(records []record, mark []byte) error {
	f, err := w.folder.Create(newFileName)
	if err != nil {
		return err
	}
	if err = writeAll(f, header, records, mark); err == nil {
		err = w.folder.Rename(newFileName, fileName)
	}
	if err != nil {
		_ = w.folder.Remove(newFileName) // on a full disk, the store needs the room more
		return err
	}
	return w.folder.Sync()
}

func writeAll(f disk.File, head []byte, records []record, mark []byte) error {
	// A bufio.Writer keeps its first error for Flush.
	b := bufio.NewWriterSize(f, min(64<<10, len(head)+octets(records)+len(mark)))
	_, _ = b.Write(head)
	for _, r := range records {
		_, _ = b.Write(r.frame)
	}
	_, _ = b.Write(mark)
	err := b.Flush()
	if err == nil {
		err = f.Sync()
	}
	return cmp.Or(err, f.Close())
}
