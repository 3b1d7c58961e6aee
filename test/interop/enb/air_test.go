//go:build interop

package enb

import (
	"bytes"
	"fmt"
	"slices"
	"sync"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
	"github.com/tocsin/tocsin/s1ap"
)

// handsets is how many listen, each on a paging occasion of its own.
const handsets = 32

// air judges all that the stack sends.
type air struct {
	mu       sync.Mutex
	handsets []*handset.Handset
	alerts   map[int][]handset.Alert // by handset
	faults   []error

	subframe, lastWarning cbs.Subframe
	sib1                  *rrc.SIB1
	sib1Octets            []byte
	sib1Period            cbs.LTEFrame

	distinct [][]byte // the first datagram with each payload
	times    map[string]int
	segments map[cbs.SIB]map[int]int // how often each number was sent
}

func newAir(c cell) *air {
	a := &air{alerts: map[int][]handset.Alert{}, times: map[string]int{}, segments: map[cbs.SIB]map[int]int{cbs.SIB10: {}, cbs.SIB11: {}, cbs.SIB12: {}}}
	for i := range handsets {
		occasion := handset.PagingOccasion{UEID: i, Cycle: c.cycle, NB: c.nb}
		if c.nb > handsets {
			occasion.UEID = i*c.nb/handsets + i%(c.nb/handsets)
		}
		a.handsets = append(a.handsets, handset.New(handset.Options{Repeats: true, PagingOccasion: &occasion}))
	}
	return a
}

func (a *air) hear(datagram []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	header, payload, _ := gsmtap.Parse(datagram) // the handsets report a bad one
	a.subframe = cbs.LTEFrame(header.Frame).Subframe(int(header.SubSlot))
	if a.times[string(payload)]++; a.times[string(payload)] == 1 {
		a.distinct = append(a.distinct, datagram)
	}
	if header.Channel == gsmtap.BCCH {
		a.hearBCCH(payload)
	} else if flags, _ := rrc.DecodePaging(payload); flags != 0 {
		a.lastWarning = a.subframe
	}
	for i, h := range a.handsets {
		alerts, _ := h.Receive(datagram) // some tests send what nobody can read; tshark judges the rest
		a.alerts[i] = append(a.alerts[i], alerts...)
	}
}

func (a *air) fault(format string, args ...any) {
	a.faults = append(a.faults, fmt.Errorf("frame %d.%d: "+format, append([]any{a.subframe.Frame(), a.subframe.Number()}, args...)...))
}

func isWarningEntry(si rrc.SchedulingInfo) bool {
	return slices.ContainsFunc(si.SIBs, func(sib cbs.SIB) bool { return sib >= cbs.SIB10 && sib <= cbs.SIB12 })
}

func (a *air) hearBCCH(payload []byte) {
	m, _ := rrc.DecodeBCCH(payload)
	if m.SIB1 != nil {
		period := a.subframe.Frame() / cbs.SIB1Period
		if period == a.sib1Period && !bytes.Equal(payload, a.sib1Octets) {
			a.fault("SIB1 changed within its period (TS 36.331 5.2.1.2)")
		}
		a.sib1, a.sib1Octets, a.sib1Period = m.SIB1, payload, period
		if slices.ContainsFunc(m.SIB1.Schedule, isWarningEntry) {
			a.lastWarning = a.subframe
		}
	}
	if m.Primary != nil {
		a.hearSI(cbs.SIB10, 0)
	}
	for _, segment := range m.Segments {
		a.hearSI(segment.SIB, segment.Number)
	}
}

func (a *air) hearSI(sib cbs.SIB, segment int) {
	a.segments[sib][segment]++
	a.lastWarning = a.subframe
	for n, si := range a.sib1.Schedule {
		into := int(a.subframe)%(10*si.Period) - n*a.sib1.Window
		if into >= 0 && into < a.sib1.Window && len(si.SIBs) > 0 && !isWarningEntry(si) {
			a.fault("SIB%d is in the window of the cell's own SI message %d", sib, n)
		}
	}
}

func (a *air) now() cbs.LTEFrame {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.subframe.Frame()
}

func (a *air) quietFor() cbs.LTEFrame {
	a.mu.Lock()
	defer a.mu.Unlock()
	return (a.subframe - a.lastWarning).Frame()
}

func (a *air) forgetAlerts() {
	a.mu.Lock()
	defer a.mu.Unlock()
	clear(a.alerts)
}

func (a *air) forgetFaults() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.faults = nil
}

// alerted is the number of handsets that have a warning's SIB, octet for octet.
func (a *air) alerted(r *s1ap.WriteReplaceWarningRequest, sib cbs.SIB) (n int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, alerts := range a.alerts {
		if slices.ContainsFunc(alerts, func(got handset.Alert) bool {
			return got.Reference == r.Reference && string(got.Bearer) == fmt.Sprintf("SIB%d", sib) &&
				(sib == cbs.SIB10 || bytes.Equal(got.Contents, r.Contents))
		}) {
			n++
		}
	}
	return n
}

// rounds is how often the rarest segment of a SIB has been sent.
func (a *air) rounds(sib cbs.SIB) int {
	a.mu.Lock()
	defer a.mu.Unlock()
	least := a.segments[sib][0]
	for _, n := range a.segments[sib] {
		least = min(least, n)
	}
	return least
}

// heard is how often a transport block has been sent.
func (a *air) heard(payload []byte) int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.times[string(payload)]
}
