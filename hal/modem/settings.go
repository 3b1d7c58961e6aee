package modem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

func (c *lteCell) describe(m *modemwire.LTESettings) (ok bool) {
	reported := *m
	c.reported = &reported
	return c.version >= modemwire.Version2 && !c.ready
}

func (c *lteCell) accept() (ok bool) {
	if c.version < modemwire.Version2 {
		return true
	}
	if c.reported == nil {
		return false
	}
	given := c.radio.config.LTE[c.id]
	if c.detail == nil {
		given.Defaults = hal.LTEDefaults{} // the host cannot be told of others
	}
	timing, err := agree(c.name, given, c.reported)
	if err == nil && c.detail == nil && timing.Places() < len(cbs.SIList{}) {
		err = fmt.Errorf("%s: the cell's own SI windows leave room for only %d of the 3 warning SIBs", c.name, timing.Places())
	}
	c.settings.Timing, c.siSize, c.reported = timing, min(c.reported.SISize, hal.MaxSIMessage), nil
	if c.refused = err != nil; c.refused {
		c.keepDown(err)
	} else {
		c.Queue(&modemwire.SIPeriod{Cell: c.id, Period: timing.Period})
	}
	return true
}

func (c *lteCell) announce() {
	c.radio.echo.SetLTE(c.id, c.settings)
	if c.detail != nil {
		c.detail.CellSettings(c.id, c.settings.Timing, c.siSize)
	}
}

func (c *lteCell) explain(state modemwire.State) error {
	switch {
	case c.unreadable&(modemwire.UnreadableSIB1|modemwire.UnreadableSIB2) != 0:
		return c.unreadableFault()
	case state == modemwire.Mismatch:
		var values []string
		for _, s := range settingsOf(c.settings) {
			values = append(values, s.key+" "+s.value)
		}
		return fmt.Errorf("the modem's own settings are not those of %s, and it does not say which differ: %s, si_period %d, cell identity %#x, plmns %v",
			c.name, strings.Join(values, ", "), c.settings.Timing.Period, uint32(c.settings.ECGI.ECI), c.settings.PLMNs)
	}
	return c.cell.explain(state)
}

func (c *lteCell) unreadableFault() error {
	if c.unreadable == 0 {
		return nil
	}
	advice := ""
	if c.unreadable&modemwire.UnreadableSIB1 != 0 {
		advice = "; SIB1 must not list SIB10 to SIB12 itself, or schedule anything in an extension"
	}
	return fmt.Errorf("the modem cannot parse its stack's %v, and so cannot add the warnings there%s", c.unreadable, advice)
}

func (c *lteCell) setUnreadable(messages modemwire.Messages) {
	if messages == c.unreadable {
		return
	}
	if c.unreadable = messages; c.detail != nil {
		c.detail.CellUnreadable(c.id, c.unreadableFault())
	}
	if !c.ready && !c.unanswered {
		c.keepDown(c.explain(modemwire.RadioDown))
	}
}

// A setting is a key of a cell, with its value as the configuration has it.
type setting struct {
	key, value string
	isDefault  bool
}

func settingsOf(c hal.LTECell) []setting {
	t, d := c.Timing, c.Defaults
	nb, duplex := "T", "fdd"
	if t.NB > t.PagingCycle {
		nb = fmt.Sprint(t.NB/t.PagingCycle, "T")
	} else if t.NB < t.PagingCycle {
		nb = fmt.Sprint("T/", t.PagingCycle/t.NB)
	}
	if t.TDD {
		duplex = "tdd"
	}
	return []setting{
		{"arfcn", fmt.Sprint(cmp.Or(c.EARFCN, uint32(c.ARFCN))), d.EARFCN},
		{"tac", fmt.Sprint(uint16(c.TAC)), false},
		{"paging_cycle", strconv.Itoa(t.PagingCycle), d.PagingCycle},
		{"nb", nb, d.NB},
		{"duplex", duplex, d.TDD},
		{"tdd_config", strconv.Itoa(t.TDDConfig), d.TDDConfig || !t.TDD},
		{"si_messages", strconv.Itoa(t.OwnMessages), d.OwnMessages},
		{"si_window", strconv.Itoa(t.Window), d.Window},
		{"si_own_period", strconv.Itoa(shortestOwnPeriod(t)), shortestOwnPeriod(t) == 0},
	}
}

func shortestOwnPeriod(t cbs.LTETiming) (shortest int) {
	for _, period := range t.OwnPeriods {
		if period != 0 && (shortest == 0 || int(period) < shortest) {
			shortest = int(period)
		}
	}
	return shortest
}

// agree returns the timing of a cell whose modem has reported its settings, or
// names each key that says otherwise. Such a cell may not be the one that was meant,
// and a warning there would be a false one.
func agree(name string, given hal.LTECell, own *modemwire.LTESettings) (cbs.LTETiming, error) {
	var faults []string
	differs := func(key string, value, modems any) {
		faults = append(faults, fmt.Sprintf("%s is %v, but the modem's is %v", key, value, modems))
	}
	if given.ECGI.PLMN != own.ECGI.PLMN {
		differs("lte.enb.plmn", given.ECGI.PLMN, own.ECGI.PLMN)
	} else if !sameSet(given.PLMNs, own.PLMNs) {
		differs(name+".plmns", given.PLMNs, own.PLMNs)
	}
	if given.ECGI.ECI != own.ECGI.ECI {
		differs("the cell identity from lte.enb.id and "+name+".id", identity(given.ECGI.ECI), identity(own.ECGI.ECI))
	}
	given.Defaults.EARFCN = given.Defaults.EARFCN || own.EARFCN == modemwire.UnknownEARFCN
	modems := settingsOf(hal.LTECell{EARFCN: own.EARFCN, TAC: own.TAC, Timing: own.Timing})
	for i, s := range settingsOf(given) {
		if !s.isDefault && s.value != modems[i].value {
			differs(name+"."+s.key, s.value, modems[i].value)
		}
	}

	t := own.Timing
	t.Period = t.BestPeriod()
	if t.Places() == 0 || t.OwnMessages+len(cbs.SIList{}) > len(t.OwnPeriods) {
		faults = append(faults, fmt.Sprintf("the %d SI messages of %s, with windows of %d ms, leave no window for a warning; shorten the stack's windows, or lengthen its periods",
			t.OwnMessages, name, t.Window))
	} else if best := t.Period; !given.Defaults.Period {
		if t.Period = given.Timing.Period; t.Places() == 0 {
			faults = append(faults, fmt.Sprintf("%s.si_period is %d, but the modem's windows need %d", name, t.Period, best))
		}
	}
	if len(faults) > 0 {
		return t, errors.New(strings.Join(faults, "; "))
	}
	return t, nil
}

func sameSet(a, b []cbs.PLMN) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(p cbs.PLMN) bool { return !slices.Contains(b, p) })
}

func identity(eci cbs.ECI) string {
	return fmt.Sprintf("%d (macro eNB %d, cell %d)", uint32(eci), uint32(eci)>>8, uint32(eci)&0xff)
}
