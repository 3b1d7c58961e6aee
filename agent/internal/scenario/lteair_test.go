package scenario

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
	"github.com/tocsin/tocsin/s1ap"
)

// lteAir shows what the cells send, in seconds from the scenario's start. It fails
// the test if an SI message is too large or outside its window, or if any octet of
// a warning differs from what was written.
type lteAir struct {
	*player
	written   map[cbs.Reference]*s1ap.WriteReplaceWarningRequest
	primaries map[cbs.Reference]cbs.Primary
	listener  *handset.Handset // hears every paging occasion
	handsets  []*handset.Handset
	shown     map[string][]time.Duration

	spans []*span
	open  map[string]*span // the latest on each channel of each cell
}

// A span is the same thing sent again and again without a break.
type span struct {
	what        string
	detail      bool // only watch shows it
	first, last time.Duration
	count       int
}

func newLTEAir(p *player) *lteAir {
	return &lteAir{
		player: p, listener: handset.New(handset.Options{}), open: map[string]*span{}, shown: map[string][]time.Duration{},
		written: map[cbs.Reference]*s1ap.WriteReplaceWarningRequest{}, primaries: map[cbs.Reference]cbs.Primary{},
	}
}

func (l *lteAir) receive(datagram []byte) {
	h, payload, _ := gsmtap.Parse(datagram)
	cell := l.settings.LTE.Cells[h.ARFCN-1]
	at := time.Duration((cbs.LTEFrame(h.Frame) - firstLTE).Subframe(int(h.SubSlot))) * time.Millisecond
	note := func(channel, what string, detail bool, gap int) {
		channel = fmt.Sprintf("cell %d %s", cell.ID, channel)
		s := l.open[channel]
		if s == nil || s.what != channel+what || at-s.last > time.Duration(gap)*cbs.LTEFrameDuration {
			s = &span{what: channel + what, detail: detail, first: at}
			l.spans, l.open[channel] = append(l.spans, s), s
		}
		s.last, s.count = at, s.count+1
	}

	switch m, err := rrc.DecodeBCCH(payload); {
	case h.Channel == gsmtap.PCCH:
		flags, _ := rrc.DecodePaging(payload)
		note("pages", []string{"", " for ETWS", " for CMAS", " for both"}[flags], true, cell.Timing.PagingCycle/min(cell.Timing.PagingCycle, cell.Timing.NB))
	case err != nil || len(payload) > cell.SISize:
		l.Errorf("an SI message of %d octets: %v", len(payload), err)
	case m.SIB1 != nil:
		var list [][]cbs.SIB
		for _, entry := range m.SIB1.Schedule[cell.Timing.OwnMessages:] {
			list = append(list, entry.SIBs)
		}
		note("SIB1", fmt.Sprint(" lists ", list), true, 1<<20)
	case m.Primary != nil:
		note("SIB10", " "+short(m.Primary.Reference), false, cell.Timing.Period)
	default:
		note(fmt.Sprint("SIB", m.Segments[0].SIB), " "+short(m.Segments[0].Reference), false, cell.Timing.Period)
	}

	l.listen(l.listener, datagram)
	for _, phone := range l.handsets {
		for _, a := range l.listen(phone, datagram) {
			name := fmt.Sprint(a.Bearer, " ", short(a.Reference))
			l.shown[name] = append(l.shown[name], at)
		}
	}
}

func (l *lteAir) listen(phone *handset.Handset, datagram []byte) []handset.Alert {
	alerts, err := phone.Receive(datagram)
	if err != nil || phone.Counts().Unscheduled > 0 {
		l.Fatalf("the handset: %v, %+v", err, phone.Counts())
	}
	for _, a := range alerts {
		if a.Primary != nil {
			if want := l.primaries[a.Reference]; a.Primary.Octets() != want.Octets() || (a.Primary.Security == nil) != (want.Security == nil) {
				l.Errorf("the primary notification %v changed on its way", a.Reference)
			}
		} else if w := l.written[a.Reference]; *w.DCS != a.DCS || !bytes.Equal(w.Contents, a.Contents) || !bytes.Equal(w.Coordinates, a.Coordinates) {
			l.Errorf("%v changed on its way", a.Reference)
		}
	}
	return alerts
}

// handsets switches on a handset for each paging occasion of the first cell.
func (l *lteAir) crowd(*args) {
	t := l.settings.LTE.Cells[0].Timing
	for id := range t.NB {
		occasion := &handset.PagingOccasion{UEID: id, Cycle: t.PagingCycle, NB: t.NB}
		l.handsets = append(l.handsets, handset.New(handset.Options{ARFCNs: []uint32{1}, PagingOccasion: occasion}))
	}
}

// run DURATION [quietly] shows the warning SIBs since the last run, and what the
// handsets have shown.
func (l *lteAir) run(a *args) { l.show(a, false) }

// watch DURATION shows SIB1 and the paging too.
func (l *lteAir) watch(a *args) { l.show(a, true) }

func (l *lteAir) show(a *args, details bool) {
	l.advance(a.duration(a.next()))
	before := len(l.out)
	slices.SortStableFunc(l.spans, func(a, b *span) int { return cmp.Compare(a.first, b.first) })
	for _, s := range l.spans {
		if details || !s.detail {
			l.printf("%.3f to %.3f: %s, %d times", s.first.Seconds(), s.last.Seconds(), s.what, s.count)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.shown)) {
		l.printf("%d of %d handsets have %s by %.3f", len(l.shown[name]), len(l.handsets), name, slices.Max(l.shown[name]).Seconds())
	}
	if a.flag("quietly") {
		l.out = l.out[:before]
	} else if len(l.out) == before {
		l.printf("silence")
	}
	l.spans = nil
	clear(l.open)
	clear(l.shown)
}
