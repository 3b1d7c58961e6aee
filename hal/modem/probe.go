package modem

import (
	"context"
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/internal/transport/backoff"
)

// Probe checks each part of the way to a modem, and gives report its name and
// either what was found or an error that says what to do. It greets the modem,
// resetting it only if that fails, but opens no cell and leaves transmit enable
// off, so nothing goes on air.
func Probe(ctx context.Context, c Config, report func(part, detail string, err error)) {
	r, err := New(c)
	if err != nil {
		report("modem", "", err)
		return
	}
	if c.Board != nil {
		r.open = func() (port, error) { return openBoard(c.Board, report) }
	}
	r.probe(ctx, report)
}

func (r *Radio) probe(ctx context.Context, report func(part, detail string, err error)) {
	p, err := r.open()
	if err != nil {
		report("modem", "", errors.New("not tried; mend the faults above first"))
		return
	}
	defer p.close()

	s := newSession(r, p, hosts{})
	welcome, err := s.greet(ctx)
	s.end(nil)
	if err != nil && ctx.Err() == nil && r.config.Board != nil && r.config.Board.Reset != nil {
		p.set(resetPin, true)
		backoff.Sleep(ctx, minRetry)
		p.set(resetPin, false)
		s = newSession(r, p, hosts{})
		welcome, err = s.greet(ctx)
		s.end(nil)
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

	var shortfalls []error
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
