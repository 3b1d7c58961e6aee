package modem

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

const (
	// patience is how long the modem may fail to do what it should.
	patience = 2 * time.Second

	// longestStep is the most time that one turn of the loop counts against the
	// modem. More than that is our own process being held up.
	longestStep = idlePoll

	// The modem is polled slowly while its interrupts work, to catch a lost one and
	// to feed its watchdog.
	fastPoll = 5 * time.Millisecond
	slowPoll = 50 * time.Millisecond

	// idlePoll is for an idle modem whose interrupts cannot be lost. A cell's next
	// tick comes sooner, so one with a cell up is not polled at all.
	idlePoll = coastAfter

	// maxRetries is how many transfers in a row may achieve nothing before they
	// slow down to fastPoll.
	maxRetries = 8

	// maxTalk is the most payloads, within patience, from a modem that never pauses.
	// On a slow link an honest modem never does, but its payloads are few.
	maxTalk = 100
)

var (
	errSilent    = errors.New("no modem answers")
	errRestarted = errors.New("the modem has restarted, or ended the session")
)

// link runs the transfers of one session, and judges the modem by them.
type link struct {
	modemwire.Link
	radio   *Radio
	port    port
	out, in modemwire.Frame
	timer   *time.Timer

	joined      bool // the modem has taken up the session
	owed        int  // transfers to make without waiting
	retries     int
	polled      bool // the last wait ended with no interrupt
	unannounced int  // news found by polling since the last interrupt
	idle        bool // nothing is on air, and the modem owes nothing

	// age is the time that the session has lasted, less our own stalls.
	age                       time.Duration
	steppedAt                 time.Time
	heard, acknowledged, hush time.Duration // the ages of the last good frame, acknowledgement and pause
	talk                      int           // payloads since hush
	noisy                     bool          // there has been a damaged frame since heard
}

func newLink(r *Radio, p port) link {
	return link{
		Link:  modemwire.Link{Session: 1 + rand.N[modemwire.Session](math.MaxUint32)},
		radio: r, port: p, timer: time.NewTimer(0), steppedAt: time.Now(),
		unannounced: 1, // nothing has shown yet that interrupts work
	}
}

// wait returns when the next transfer is due, or when the host wants something.
func (l *link) wait(ctx context.Context) error {
	busy := l.owed > 0 || l.Backlog() > 0
	if l.owed = max(0, l.owed-1); busy && l.retries < maxRetries {
		return ctx.Err()
	}
	interrupts, poll := l.port.interrupts(), slowPoll
	switch {
	case busy && l.joined || interrupts == nil || l.unannounced > 1:
		poll = fastPoll
	case l.idle && l.unannounced == 0 && !l.port.losesInterrupts():
		poll = idlePoll
	}
	l.timer.Reset(poll)
	l.polled = false
	select {
	case <-ctx.Done():
	case <-l.radio.wake:
	case <-l.timer.C:
		l.polled = true
	case <-interrupts:
		// The first transfer may bring a frame that was loaded before the news came.
		l.owed, l.unannounced = 1, 0
	}
	return ctx.Err()
}

// transfer swaps frames once, and returns the modem's messages if they are new.
func (l *link) transfer(ctx context.Context) (payload []byte, err error) {
	if l.Load(&l.out, !l.joined) && l.joined {
		l.radio.retransmissions.Add(1)
	}
	if err := l.port.transfer(ctx, &l.out, &l.in); err != nil {
		return nil, err
	}
	now := time.Now()
	l.age, l.steppedAt = l.age+min(now.Sub(l.steppedAt), longestStep), now
	l.retries++

	h, payload, err := l.in.Decode()
	switch {
	case err != nil:
		if damaged := errors.Is(err, modemwire.ErrDamaged); damaged || l.joined {
			l.radio.badFrames.Add(1)
			l.noisy = l.noisy || damaged
		}
		l.owed = 1
		return nil, l.judge()
	case h.Start:
		return nil, errors.New("the port reads back what it writes; check that MISO is not tied to MOSI")
	case h.Session != l.Session && l.joined:
		return nil, errRestarted
	case h.Session != l.Session:
		return nil, l.judge()
	case !l.joined:
		l.joined, l.acknowledged, l.hush = true, l.age, l.age
	}

	l.heard, l.noisy = l.age, false
	acknowledged, fresh := l.Take(h, payload)
	if acknowledged || l.Backlog() == 0 {
		l.acknowledged = l.age
	}
	if len(payload) == 0 || l.age-l.hush > patience && l.talk <= maxTalk {
		l.hush, l.talk = l.age, 0
	}
	if len(payload) > 0 {
		l.owed = 1 // to acknowledge it, and see what follows
	}
	if acknowledged || fresh || len(payload) == 0 && l.Backlog() == 0 {
		l.retries = 0
	}
	if !fresh {
		return nil, l.judge()
	}
	l.talk++
	if l.polled {
		l.polled, l.unannounced = false, min(l.unannounced+1, maxRetries)
	}
	return payload, l.judge()
}

func (l *link) judge() error {
	limit := patience
	if !l.joined {
		limit = l.port.bootTime()
	}
	switch {
	case l.age-l.heard > limit && l.noisy:
		return fmt.Errorf("only damaged frames have come for %v; check the wiring and spi.mode, or lower spi.hz", limit)
	case l.age-l.heard > limit:
		return fmt.Errorf("%w within %v; check its power, its firmware and the SPI wiring", errSilent, limit)
	case !l.joined:
		return nil
	case l.age-l.acknowledged > limit && l.age == l.heard:
		return fmt.Errorf("the modem has acknowledged nothing for %v; check MOSI, or lower spi.hz", limit)
	case l.age-l.hush > limit && l.age == l.heard:
		return fmt.Errorf("the modem has not stopped talking for %v", limit)
	case l.Backlog() > modemwire.MaxBacklog:
		return errors.New("the link cannot carry what the cells send; raise spi.hz")
	}
	return nil
}
