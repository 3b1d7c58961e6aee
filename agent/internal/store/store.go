// Package store keeps the broadcasts across a restart or a power cut.
//
// The records live in memory, where a change takes effect at once. One goroutine
// appends the changes to a file, as many as have gathered under each sync. So
// nobody but a reply waits for the disk, and that only while the disk answers.
package store

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/internal/report"
)

const (
	// writePatience is how long a write may take before the disk counts as hung.
	// A reply waits for two writes at most: the one under way, and its own.
	writePatience = 1500 * time.Millisecond

	// A failing disk is tried again after retryPause if there are new changes, and
	// after retryEvery if not.
	retryPause = 50 * time.Millisecond
	retryEvery = 2 * time.Second
)

// Store is an open store.
type Store struct {
	options Options
	epoch   time.Time
	opened  time.Time
	lastRun *batch // the time of the last write that was resumed; nil if none was
	wake    chan struct{}
	stopped chan struct{}
	idle    chan *journal // holds the file while it is sound and nobody writes it

	mu       sync.Mutex
	settled  sync.Cond // tried or stuck has changed
	image    image
	dirty    map[key]bool
	allDirty bool
	promised Ticket // the latest Commit
	gathered Ticket // the latest that a write has taken
	tried    Ticket // the latest that is durable, or whose failure has been dealt with
	durable  Ticket
	stuck    bool // the writer is not to be waited for
	fault    error
	watcher  func(error)
	closing  bool
	counts   report.Store
}

// Ticket stands for a Commit and all before it.
type Ticket uint64

// Now is the store's clock. It runs in real time through restarts and outages,
// and no step of the wall clock moves it.
func (s *Store) Now() time.Duration { return time.Since(s.epoch) }

// IsStale reports whether what has been off the air since the given time is too
// old to resume.
func (s *Store) IsStale(since time.Duration) bool { return s.Now()-since >= s.options.ResumeWithin }

// CheckpointEvery is how often progress is to be saved while anything is on air.
// Checkpoints also bound the outage that the next start will have to assume.
func (s *Store) CheckpointEvery() time.Duration {
	return max(min(30*time.Second, s.options.ResumeWithin/4), time.Second)
}

// Commit makes changes that a reply is to vouch for. They become durable
// together or not at all, and Wait or Answer has them written. With no changes it
// gives the latest ticket.
func (s *Store) Commit(changes ...Change) Ticket {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(changes) > 0 {
		s.promised++
		s.apply(changes)
	}
	return s.promised
}

// Checkpoint makes changes that nobody waits for. Even with none, it records
// that the agent was running.
func (s *Store) Checkpoint(changes ...Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.apply(changes)
	s.signal()
}

// Tidy makes changes that are not worth a write of their own.
func (s *Store) Tidy(changes ...Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.apply(changes)
}

// Discard deletes every record of some kinds, as Tidy would.
func (s *Store) Discard(kinds ...Kind) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for k := range s.image {
		if slices.Contains(kinds, k.kind) {
			s.apply([]Change{Delete(k.kind, k.id)})
		}
	}
}

func (s *Store) apply(changes []Change) {
	for _, c := range changes {
		s.image.apply(c)
		s.dirty[key{c.Kind, c.ID}] = true
	}
	// The keys of deleted records would pile up without limit behind a hung disk.
	if len(s.dirty) > 2*len(s.image)+1024 {
		clear(s.dirty)
		s.allDirty = true
	}
}

func (s *Store) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Wait waits until a Commit is durable, and reports false if the disk fails first.
func (s *Store) Wait(t Ticket) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.gathered < t {
		s.signal()
	}
	for s.tried < t && !s.stuck {
		s.settled.Wait()
	}
	return s.durable >= t
}

// Answer calls answer, which is to Wait. If no write is under way, it first writes
// what is committed on the caller's own goroutine, which spares a reply two
// hand-offs. Should the disk hang meanwhile, another goroutine answers.
func (s *Store) Answer(answer func()) {
	answer = sync.OnceFunc(answer)
	defer answer()
	s.mu.Lock()
	due := s.gathered < s.promised
	s.mu.Unlock()
	if !due {
		return
	}
	select {
	case j := <-s.idle:
		closing, err := s.flush(j, answer)
		s.idle <- j
		if closing || err != nil {
			s.signal()
		}
	default:
	}
}

// Watch has f called now and at each change of health: with the cause when the
// disk fails, and with nil when the store has caught up. It must not block or
// call the store.
func (s *Store) Watch(f func(error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watcher = f
	f(s.fault)
}

// Status is the store's health.
func (s *Store) Status() report.Store {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := s.counts
	status.Records, status.Healthy = len(s.image), s.fault == nil
	if s.fault != nil {
		status.Reason = s.fault.Error()
	}
	return status
}

// Close writes what is left, and the time of the stop. It does not wait long
// for a disk that hangs.
func (s *Store) Close() {
	s.mu.Lock()
	s.closing = true
	s.signal()
	s.mu.Unlock()
	select {
	case <-s.stopped:
	case <-time.After(2 * writePatience):
	}
}

func (s *Store) setStuck(fault error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stuck = true
	s.setHealth(fault)
}

func (s *Store) setHealth(fault error) {
	if fault != nil {
		s.counts.Errors++
	}
	changed := (fault == nil) != (s.fault == nil)
	s.fault = fault
	if changed && s.watcher != nil {
		s.watcher(fault)
	}
	s.settled.Broadcast()
}

// keep is the writer. Its first write is a whole new file, which leaves any torn
// tail behind.
func (s *Store) keep(j *journal) {
	defer j.close()
	for {
		closing, err := s.flush(j, func() {})
		switch {
		case closing:
			return
		case err == nil:
			s.idle <- j
			<-s.wake
			<-s.idle
		default:
			time.Sleep(retryPause)
			select {
			case <-s.wake:
			case <-time.After(retryEvery):
			}
		}
	}
}

func (s *Store) flush(j *journal, ifHung func()) (closing bool, err error) {
	late := make(chan struct{})
	hung := time.AfterFunc(writePatience, func() {
		defer close(late)
		s.setStuck(disk.ErrHung)
		go ifHung()
	})

	b, ticket, whole, closing := s.gather(j.needsRewrite())
	if whole {
		err = j.rewrite(b)
	} else {
		err = j.write(appendFrame(nil, b))
	}

	s.mu.Lock()
	if err == nil {
		s.durable = ticket
	}
	behind := s.durable < s.promised
	s.counts.Size, s.counts.BytesWritten, s.counts.Syncs = j.size, j.written, j.syncs
	s.mu.Unlock()
	if err != nil {
		// After a failed sync nobody knows what the file holds, so it is made anew.
		j.close()
		if behind {
			j.invalidate()
		}
	}

	if !hung.Stop() {
		<-late
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tried, s.stuck = ticket, false
	s.setHealth(err)
	return closing, err
}

// gather takes the records that have changed, or all of them.
func (s *Store) gather(all bool) (b *batch, t Ticket, whole, closing bool) {
	b = &batch{Instant: s.options.Clock(), Now: s.Now()}
	s.mu.Lock()
	// The outage goes on until the agent has served a request or lasted a while.
	// Else a week of failed starts would pass for the second between two of them.
	if s.lastRun != nil && s.promised == 0 && time.Since(s.opened) < s.CheckpointEvery() {
		*b = *s.lastRun
	}
	select {
	case <-s.wake:
	default:
	}
	if whole = all || s.allDirty; whole {
		for k, value := range s.image {
			b.Changes = append(b.Changes, Change{k.kind, k.id, value})
		}
	} else {
		for k := range s.dirty {
			b.Changes = append(b.Changes, Change{k.kind, k.id, s.image[k]})
		}
	}
	clear(s.dirty)
	s.allDirty = false
	t, closing, s.gathered = s.promised, s.closing, s.promised
	s.mu.Unlock()

	slices.SortFunc(b.Changes, func(a, b Change) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.ID, b.ID)) })
	if i := slices.IndexFunc(b.Changes, func(c Change) bool { return c.Kind > LTEProgresses }); i >= 0 {
		b.Changes, b.Later = b.Changes[:i], b.Changes[i:]
	}
	return b, t, whole, closing
}
