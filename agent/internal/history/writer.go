package history

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/cbs"
)

const (
	fileName    = "history"
	newFileName = "history.new"
	slack       = 256 << 10 // the file is written anew at this and twice its records
	maxFileSize = 8 << 20

	// An event is written soon, which saves it from a crash, but only after the
	// reply to its request. It is synced later, with others.
	writeDelay = 20 * time.Millisecond
	syncDelay  = time.Second

	// To spare the flash, counts alone are saved seldom.
	warningsEvery = time.Minute
	ordinaryEvery = time.Hour

	retryDelay   = 30 * time.Second
	closeTimeout = 2 * time.Second
)

// Keep starts to read the history in folder and to keep it there. Call it once,
// when every stored message has been resumed. It waits for nothing.
func (h *History) Keep(folder disk.Folder, log logrus.FieldLogger) {
	go (&writer{History: h, folder: folder, log: log}).run()
}

// Close writes what is not yet on disk, and gives up after two seconds. Call it
// once, after Keep and when the radios have stopped.
func (h *History) Close() {
	close(h.closing)
	select {
	case <-h.closed:
	case <-time.After(closeTimeout):
	}
}

// Failure says why the history is not reaching the disk, and is nil if it is.
func (h *History) Failure() error { return h.health.Failure() }

// A writer is the one goroutine that waits for the disk.
type writer struct {
	*History
	folder disk.Folder
	log    logrus.FieldLogger

	merged   bool      // the file is never written before it has been read
	size     int       // of the file, or 0 if it must be written anew
	file     disk.File // open from a write until its sync
	syncTime <-chan time.Time
}

func hasEvent(r *record) bool { return r.unsaved == event }

func hasChanged(r *record) bool { return r.unsaved != none }

func warningHasChanged(r *record) bool { return hasChanged(r) && r.rank() > cbs.Ordinary }

func (w *writer) run() {
	defer close(w.closed)
	defer w.attempt(w.finish)
	warnings, ordinary := time.Tick(warningsEvery), time.Tick(ordinaryEvery)

	ok := w.attempt(w.load)
	close(w.loaded)
	for {
		due, delay := hasEvent, writeDelay
		if !ok {
			due, delay = hasChanged, retryDelay
		} else {
			select {
			case <-w.wake:
			case <-warnings:
				due = warningHasChanged
			case <-ordinary:
				due = hasChanged
			case <-w.syncTime:
				ok = w.attempt(w.sync)
				continue
			case <-w.closing:
				return
			}
		}
		select {
		case <-time.After(delay):
			ok = w.attempt(func() error { return w.write(due) })
		case <-w.closing:
			return
		}
	}
}

// attempt does one task, and logs when the disk starts or stops failing.
func (w *writer) attempt(task func() error) (ok bool) {
	changed, err := w.health.Attempt(task)
	if err != nil {
		w.release()
		w.size = 0 // after a failed write or sync, nothing in the file can be trusted
	}
	if changed && err != nil {
		w.log.WithError(err).Warn("the history is kept in memory only")
	} else if changed {
		w.log.Info("the history is on disk again")
	}
	return err == nil
}

func (w *writer) load() error {
	if w.merged {
		return nil
	}
	data, err := w.folder.ReadFile(fileName, maxFileSize)
	if errors.Is(err, fs.ErrNotExist) {
		w.merge(nil)
		w.merged = true
		return nil
	} else if err != nil {
		return err
	}
	stored, damaged, err := parse(data)
	if err != nil {
		return err
	}
	w.merge(stored)
	if w.merged = true; damaged {
		w.log.WithField("kept", len(stored)).Warn("the history's file is torn or damaged; its sound records are kept")
	} else {
		w.size = len(data)
	}
	return nil
}

// finish marks the counts of what still runs as exact, and makes all durable.
func (w *writer) finish() error {
	if err := w.load(); err != nil {
		return err
	}
	w.mu.Lock()
	stopped := now()
	for _, r := range w.records {
		for _, a := range r.airings {
			if a.Ended == 0 {
				a.Paused = stopped
				a.changed(progress)
			}
		}
	}
	w.mu.Unlock()
	if err := w.write(hasChanged); err != nil {
		return err
	}
	return w.sync()
}

// write saves the records that are due.
func (w *writer) write(due func(*record) bool) error {
	if err := w.load(); err != nil {
		return err
	}
	records, octets := w.pick(due)
	switch {
	case octets == 0, w.size > 0 && len(records) == 0:
		return nil
	case w.size == 0, w.size > slack+2*octets:
		return w.replace()
	case w.file == nil:
		file, err := w.folder.Append(fileName, int64(w.size))
		if err != nil {
			return err
		}
		w.file, w.syncTime = file, time.After(syncDelay)
	}
	return w.put(w.file, nil, records)
}

// pick also gives the size of the whole history.
func (w *writer) pick(due func(*record) bool) (records []*record, octets int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, r := range w.records {
		if octets += r.octets; due(r) {
			records = append(records, r)
		}
	}
	return records, octets
}

func (w *writer) replace() error {
	w.release()
	var err error
	if w.file, err = w.folder.Create(newFileName); err != nil {
		return err
	}
	records, _ := w.pick(func(*record) bool { return true })
	w.size = 0
	if err = w.put(w.file, header, records); err == nil {
		err = w.sync()
	}
	if err == nil {
		err = w.folder.Rename(newFileName, fileName)
	}
	if err != nil {
		_ = w.folder.Remove(newFileName) // on a full disk, the store needs the room more
		return err
	}
	return w.folder.Sync()
}

// put writes what the file lacks of records; after a header, that is all of them.
func (w *writer) put(file io.Writer, header []byte, records []*record) error {
	out := bufio.NewWriter(file) // it keeps its first error for Flush
	_, _ = out.Write(header)
	w.size += len(header)
	var payload, frame []byte
	for _, r := range records {
		if e := w.take(r, header != nil); e != nil {
			payload, _ = e.MarshalMsg(payload[:0]) // an entry has nothing that can fail to encode
			frame = disk.AppendFrame(frame[:0], payload)
			_, _ = out.Write(frame)
			w.size += len(frame)
		}
	}
	return out.Flush()
}

// take copies what is unsaved of a record, which then is no longer.
func (w *writer) take(r *record, whole bool) *entry {
	w.mu.Lock()
	defer w.mu.Unlock()
	if r.dropped {
		return nil
	}
	e := &entry{Number: r.number}
	if whole || !r.headSaved {
		e.Head, e.Airings = new(r.head), slices.Grow(e.Airings, len(r.airings))
	}
	for i, a := range r.airings {
		if whole || a.unsaved {
			a.Place, a.unsaved = uint16(i), false
			e.Airings = append(e.Airings, a.airing)
		}
	}
	r.headSaved, r.unsaved = true, none
	return e
}

func (w *writer) sync() error {
	if w.file == nil {
		return nil
	}
	defer w.release()
	return w.file.Sync()
}

func (w *writer) release() {
	if w.file != nil {
		w.file.Close()
	}
	w.file, w.syncTime = nil, nil
}
