package conformance

import (
	"bytes"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/wire/text"
)

func (t *trial) await(m message, primary bool, times int) (got []handset.Alert) {
	before := t.Air.datagrams()
	ok := t.until(func() bool {
		got = t.Air.receptions(t.radio, m.Reference, primary)
		return len(got) >= times
	})
	t.require(ok || t.Air.datagrams() > before, "no GSMTAP came to %v in %v", t.Air.Address(), t.Within)
	t.require(ok, "the handset had %v %s in %v; want %d", m.Reference, screen.Count(len(got), "time"), t.Within, times)
	fmt.Fprintf(&t.transcript, "The handset has had %v %s on %s\n", m.Reference, screen.Count(len(got), "time"), got[0].Bearer)
	return got
}

// hear waits until a text has come so many times, and compares it with what was written.
func (t *trial) hear(m message, times int) []handset.Alert {
	got := t.await(m, false, times)
	for _, a := range got {
		t.require(a.DCS == m.dcs, "the coding scheme on air is %#02x; want %#02x", uint8(a.DCS), uint8(m.dcs))
		t.require(bytes.Equal(a.Coordinates, m.coordinates), "the coordinates on air are %x; want %x", a.Coordinates, m.coordinates)
		pages := a.Pages
		if t.radio != handset.GSM {
			var err error
			pages, err = text.ParseCBData(a.Contents)
			t.check(err)
		}
		t.require(len(pages) == len(m.pages), "%d pages are on air; want %d", len(pages), len(m.pages))
		for n, want := range m.pages {
			on := pages[n].Content[:min(pages[n].Length, want.Length)]
			t.require(bytes.Equal(on, want.Content[:want.Length]), "page %d on air is %x; want %x", n+1, on, want.Content[:want.Length])
		}
	}
	return got
}

func (t *trial) hearPrimary(m message) {
	got := t.await(m, true, 1)[0].Primary.Type
	t.require(got == cbs.TestWarning, "the warning type on air is %#04x; want %#04x", uint16(got), uint16(cbs.TestWarning))
}

// fallsSilent returns how often m was heard in all. Its clock is another message of
// the usual period, which works with any capture tool, and shows that the cell is alive.
func (t *trial) fallsSilent(m message) int {
	const silentPeriods, patience = 2, 8
	clock := t.write(t.text(1))
	heard := func() int { return len(t.Air.receptions(t.radio, m.Reference, false)) }
	ticks := len(t.await(clock, false, 1))
	for range patience {
		before := heard()
		if ticks = len(t.await(clock, false, ticks+silentPeriods)); heard() == before {
			return before
		}
	}
	t.require(false, "%v is still on air after %d broadcasts", m.Reference, heard())
	return 0
}

func textAirs(pages, period int) func(*trial) {
	return func(t *trial) {
		m := t.text(pages)
		m.period = period
		t.hear(t.write(m), 1)
	}
}

func killSilences(t *trial) {
	m := t.write(t.text(1))
	t.hear(m, 1)
	t.kill(m)
	t.fallsSilent(m)
}

func replacementAirs(t *trial) {
	old := t.write(t.text(1))
	t.hear(t.write(t.update(old)), 1)
}

func countIsKept(t *trial) {
	m := t.text(1)
	m.broadcasts = 3
	t.hear(t.write(m), 3)
	// On LTE one broadcast may fill several SI windows.
	n := t.fallsSilent(m)
	t.require(n == 3 || t.radio == handset.LTE, "it was broadcast %d times; want 3", n)
}

func primaryAirs(t *trial) { t.hearPrimary(t.write(t.notification())) }

func warningAirs(t *trial) {
	m := t.write(t.warning())
	t.hearPrimary(m)
	t.hear(m, 1)
}
