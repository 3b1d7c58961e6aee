package store

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk"
)

// Options say how to open a store.
type Options struct {
	// ResumeWithin is the outage from which the contents are too old to resume.
	ResumeWithin time.Duration

	// Clock replaces the system's clocks in tests.
	Clock func() Instant
}

// ErrNoStore is the reason for a first start's being empty.
var ErrNoStore = errors.New("there is no store yet")

// readPatience is how long a hung disk may delay the start.
const readPatience = 3 * time.Second

// Open reads the store in a folder and starts to keep it. It fails only if the
// folder is another agent's or the store a newer release's, and then has changed
// nothing. Any other fault gives empty Contents, which say why.
func Open(folder disk.Folder, o Options) (*Store, Contents, error) {
	if o.Clock == nil {
		o.Clock = systemClock()
	}
	read := make(chan loaded, 1)
	go func() { read <- load(folder, o) }()

	var l loaded
	select {
	case l = <-read:
		if l.refusal() != nil {
			return nil, Contents{}, l.Lost
		}
		read <- l
	case <-time.After(readPatience):
		l.Lost = disk.ErrHung
	}

	s := &Store{options: o, image: l.image, opened: time.Now(), lastRun: l.last, dirty: map[key]bool{}, wake: make(chan struct{}, 1), stopped: make(chan struct{}), idle: make(chan *journal, 1)}
	s.settled.L = &s.mu
	// Zero means "never" in the records, so the clock starts after it.
	s.epoch = time.Now().Add(-max(l.now, time.Second))
	if l.Lost != nil {
		s.image = image{}
	}
	if errors.Is(l.Lost, disk.ErrHung) {
		s.setStuck(disk.ErrHung)
	}
	go func() {
		defer close(s.stopped)
		// Nothing is written until the folder is known to be ours to write in.
		if err := (<-read).refusal(); err != nil {
			s.setStuck(err)
			return
		}
		s.keep(&journal{folder: folder, setAside: l.Lost != nil && !errors.Is(l.Lost, ErrNoStore)})
	}()
	return s, l.Contents, nil
}

type loaded struct {
	Contents
	image image
	now   time.Duration
	last  *batch // with no changes
}

func (l loaded) refusal() error {
	if errors.Is(l.Lost, disk.ErrInUse) || errors.Is(l.Lost, ErrNewer) {
		return l.Lost
	}
	return nil
}

func load(folder disk.Folder, o Options) loaded {
	lost := func(err error) loaded { return loaded{Contents: Contents{Lost: err}} }
	data, err := folder.ReadFile(fileName, maxFile)
	if errors.Is(err, fs.ErrNotExist) {
		return lost(ErrNoStore)
	} else if err != nil {
		return lost(err)
	}
	r, err := parse(data)
	if errors.Is(err, ErrNewer) {
		return lost(err)
	} else if err != nil {
		return lost(fmt.Errorf("the store is ruined: %w", err))
	}
	gone, err := outage(r.last.Instant, o.Clock())
	if err != nil {
		return lost(fmt.Errorf("the length of the outage is unknown: %w", err))
	} else if gone >= o.ResumeWithin {
		return lost(fmt.Errorf("the outage may have lasted %v, and resume_within is %v", gone.Round(time.Millisecond), o.ResumeWithin))
	}
	// What the core network killed in the last run may not have reached such a disk.
	if err := probe(folder); err != nil {
		return lost(fmt.Errorf("the store cannot be written, so it may be out of date: %w", err))
	}
	l := loaded{image: r.image, now: r.last.Now + gone, last: &batch{Instant: r.last.Instant, Now: r.last.Now}}
	l.Torn, l.LastRun = r.last.Torn || disk.WasAFrame(r.tail), r.last.Now
	l.last.Torn = l.Torn
	for k, value := range r.image {
		if err := l.add(k, value); errors.Is(err, errUnknownKind) {
			delete(r.image, k) // a later release's, which nothing here would keep true
		} else if err != nil {
			return lost(fmt.Errorf("the store is ruined: %w", err))
		}
	}
	return l
}
