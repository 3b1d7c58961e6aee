// Package baseband is a radio in software. It asks its hosts for pages and plans
// as a driver does, and turns them into GSMTAP datagrams, each with the frame
// number that a real cell would send it in.
//
// It has no clock. Its owner says how far radio time has come, so it serves the
// virtual radio, the modem emulator and tests alike.
package baseband

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// Config describes a Baseband.
type Config struct {
	GSM  []hal.GSMCell
	LTE  []hal.LTECell
	UMTS []hal.UMTSCell

	// These are the frames that start at radio time 0.
	FirstGSM  cbs.GSMFrame
	FirstLTE  cbs.LTEFrame
	FirstUMTS cbs.UMTSFrame

	// Send puts a datagram on air and reports whether it could. It does not block,
	// keep the slice or call the Baseband.
	Send func(datagram []byte) bool
}

// Baseband sends for a fixed set of cells. SetPrimary and Cancel may be called
// from anywhere; the other methods are for one goroutine, and call the hosts.
type Baseband struct {
	air  air
	gsm  gsmCells
	lte  lteCells
	umts umtsCells
}

// never is the time of the next event of a technology that has no cells.
const never = time.Duration(math.MaxInt64)

// New checks the cells and returns a Baseband at radio time 0.
func New(c Config) (*Baseband, error) {
	b := &Baseband{air: air{out: c.Send}}
	b.gsm = gsmCells{air: &b.air, first: int64(c.FirstGSM), next: int64(c.FirstGSM)}
	b.lte = lteCells{first: c.FirstLTE.Subframe(0)}
	for i, cell := range c.GSM {
		if err := checkCCCH(cell.CCCH); err != nil {
			return nil, fmt.Errorf("GSM cell %d: %w", i, err)
		}
		b.gsm.cells = append(b.gsm.cells, newGSMCell(&b.air, hal.Cell(i), cell))
	}
	for i, cell := range c.LTE {
		if err := checkLTECell(cell); err != nil {
			return nil, fmt.Errorf("LTE cell %d: %w", i, err)
		}
		b.lte.cells = append(b.lte.cells, newLTECell(&b.air, hal.Cell(i), cell))
	}
	b.umts = umtsCells{air: &b.air, first: c.FirstUMTS, next: c.FirstUMTS}
	for i, cell := range c.UMTS {
		u, err := newUMTSCell(&b.air, hal.Cell(i), cell)
		if err != nil {
			return nil, fmt.Errorf("UMTS cell %d: %w", i, err)
		}
		b.umts.cells = append(b.umts.cells, u)
	}
	return b, nil
}

// Start tells the hosts that every cell is up. Nothing happens before it.
func (b *Baseband) Start(gsm hal.GSMHost, lte hal.LTEHost) {
	b.gsm.start(gsm)
	b.lte.start(lte)
	b.umts.start()
}

// Next is the radio time at which there is next something to do. A SetPrimary
// may bring it forward, which shows after the next Advance.
func (b *Baseband) Next() time.Duration { return min(b.gsm.due(), b.lte.due(), b.umts.due()) }

// Advance does all that falls due up to and including now, in order.
func (b *Baseband) Advance(now time.Duration) {
	for next := b.Next(); next <= now; next = b.Next() {
		switch next {
		case b.gsm.due():
			b.gsm.step()
		case b.lte.due():
			b.lte.step()
		default:
			b.umts.step()
		}
	}
	// A primary notification that was set while nothing was due starts from now,
	// not from the last event.
	b.gsm.seek(b.gsm.frameAfter(now))
	b.umts.seekAfter(now)
}

// Skip moves on to now without sending anything. The pages and plans that it
// passes or cuts short are reported as not sent.
func (b *Baseband) Skip(now time.Duration) {
	b.gsm.skip(now)
	b.lte.skip(now)
	b.umts.skip(now)
}

// Stop reports every page and plan still held as not sent.
func (b *Baseband) Stop() {
	b.gsm.stop()
	b.lte.stop()
}

// SetPrimary is hal.Radio's. Once it returns, nothing more of the notification
// that it replaces goes out.
func (b *Baseband) SetPrimary(cell hal.Cell, p *hal.Primary) { b.gsm.cells[cell].setPrimary(p) }

// Cancel is hal.Radio's. Once it returns, the page's first block is either out
// already or will never be.
func (b *Baseband) Cancel(slot hal.Slot) { b.gsm.cells[slot.Cell].channels[slot.Channel].cancel(slot) }

// air is the way out. Its lock guards all that SetPrimary and Cancel touch, and
// is held from the choice of a block until the block is out; never across a host call.
type air struct {
	sync.Mutex
	out    func([]byte) bool
	buffer [gsmtap.HeaderSize + hal.MaxSIMessage]byte
}

func (a *air) send(h gsmtap.Header, payload []byte) bool {
	return a.out(h.Append(a.buffer[:0], payload))
}

// ticker tells a host how radio time passes.
type ticker struct{ told time.Duration }

func (t *ticker) tick(host hal.Host, now time.Duration) {
	if now > t.told {
		host.Tick(now - t.told)
		t.told = now
	}
}
