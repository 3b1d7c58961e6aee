package modem

import (
	"context"
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// Probe checks each part of the way to a modem, and gives report its name and
// either what was found or an error that says what to do. It greets the modem,
// resetting it only if that fails, but gives it nothing to send and leaves
// transmit enable off, so nothing goes on air.
func Probe(ctx context.Context, c Config, report func(part, detail string, err error)) {
	r, err := New(c)
	if err != nil {
		report("modem", "", err)
		return
	}
	if c.Board != nil {
		r.open = func() (port, error) { return r.openBoard(report) }
	}
	r.probe(ctx, report)
}

func (r *Radio) probe(ctx context.Context, report func(part, detail string, err error)) {
	r.pinFailed = func(pin output, err error) { report(pin.String(), "", err) }
	p, err := r.open()
	if err != nil {
		report("modem", "", errors.New("not tried; mend the faults above first"))
		return
	}
	defer p.close()

	welcome, mismatches, err := r.question(ctx, p)
	if err != nil && ctx.Err() == nil && r.config.Board != nil && r.config.Board.Reset != nil {
		p.set(resetPin, true)
		backoff.Sleep(ctx, minRetry)
		p.set(resetPin, false)
		welcome, mismatches, err = r.question(ctx, p)
	}
	if err != nil {
		report("modem", "", err)
		return
	}
	found := fmt.Sprintf("%q, protocol %d, up to %d GSM and %d LTE cells", welcome.Firmware, welcome.Version, welcome.GSMCells, welcome.LTECells)
	if welcome.UMTSCells > 0 {
		found += fmt.Sprintf(", and %d UMTS", welcome.UMTSCells)
	}
	report("modem", found, nil)

	shortfalls := mismatches
	for i, cell := range r.config.GSM {
		shortfalls = append(shortfalls, gsmShortfall(welcome, i, cell))
	}
	for i, cell := range r.config.LTE {
		shortfalls = append(shortfalls, lteShortfall(welcome, i, cell))
	}
	for i := range r.config.UMTS {
		shortfalls = append(shortfalls, umtsShortfall(welcome, i))
	}
	if len(shortfalls) > 0 {
		report("cells", "the modem has what they need", errors.Join(shortfalls...))
	}
}

// question greets the modem, and compares the LTE cells that it reports with ours.
func (r *Radio) question(ctx context.Context, p port) (w modemwire.Welcome, mismatches []error, err error) {
	s := newSession(r, p, hosts{})
	defer s.end(nil)
	if w, err = s.greet(ctx); err != nil || w.Version < modemwire.Version2 {
		return w, nil, err
	}
	mismatches = make([]error, min(len(r.config.LTE), w.LTECells))
	for i := range mismatches {
		mismatches[i] = fmt.Errorf("lte.cells[%d]: the modem has not reported its settings; start the cell, and try again", i)
		s.Queue(&modemwire.LTEOpen{Cell: hal.Cell(i)})
	}
	answered := 0
	take := func(m modemwire.Message) error {
		switch m := m.(type) {
		case *modemwire.LTESettings:
			if int(m.Cell) < len(mismatches) {
				_, mismatches[m.Cell] = agree(fmt.Sprintf("lte.cells[%d]", m.Cell), r.config.LTE[m.Cell], m)
			}
		case *modemwire.LTEState:
			answered++
		}
		return nil
	}
	for asked := s.age; err == nil && answered < len(mismatches) && s.age < asked+patience; {
		var payload []byte
		if err = s.wait(ctx); err == nil {
			payload, err = s.transfer(ctx)
		}
		if err == nil {
			err = s.read(payload, take)
		}
	}
	return w, mismatches, err
}
