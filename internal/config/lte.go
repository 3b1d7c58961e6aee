package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

const maxMacroID = 1<<20 - 1

func (r *reader) checkLTE(l *LTE) {
	if !l.ENB.Home && l.ENB.ID > maxMacroID && r.sound("lte.enb.kind") {
		r.fault("lte.enb.id", "%d is above %d, the highest macro eNB id; for a 28-bit id, set kind: home", l.ENB.ID, maxMacroID)
	}
	r.checkMMEs(l.MMEs)

	ids, arfcns := map[string]string{}, map[string]string{}
	for i := range l.Cells {
		c, key := &l.Cells[i], index("lte.cells", i)
		if l.ENB.Home && i > 0 {
			r.fault(key, "a home eNB has one cell (TS 36.413 9.2.1.37); remove this one, or set lte.enb.kind: macro")
		}
		if !l.ENB.Home && !r.given[key+".id"] && r.sound("lte.enb.kind") {
			r.fault(key+".id", "missing; give the cell's id within its eNB, 0 to 255")
		}
		r.unique(ids, key+".id", fmt.Sprintf("cell %d", c.ID))
		if !r.given[key+".arfcn"] {
			c.ARFCN = uint16(i + 1)
		}
		if l.Radio == ModemRadio {
			r.markDefaults(key, c)
		} else { // real cells may share a carrier, but GSMTAP has nothing else to tell them by
			r.unique(arfcns, key+".arfcn", fmt.Sprint("ARFCN ", c.ARFCN))
		}
		c.ECGI = l.ENB.Cell(c.ID)
		r.checkPLMNs(key+".plmns", c)
		for n := range c.Timing.OwnMessages {
			c.Timing.OwnPeriods[n] = uint16(c.OwnPeriod)
		}
		r.checkTiming(key, &c.Timing)
	}
}

// cellID knows the whole cell identity, which is what a radio plan lists, for a likely slip.
func cellID(p *uint8) scalar {
	s := number(p, 0, 0xff)
	parse := s.parse
	s.parse = func(r *reader, text string) error {
		if eci, err := parseNumber(text, 0x100, 1<<28-1); err == nil {
			return fmt.Errorf("%s is above 255; if it is the 28-bit ECI, give id: %d here and lte.enb.id: %d", text, eci&0xff, eci>>8)
		}
		return parse(r, text)
	}
	return s
}

// earfcn sets a cell's ARFCN, and its EARFCN too if that has more bits.
func earfcn(c *hal.LTECell) scalar {
	s := number(&c.EARFCN, 0, maxEARFCN)
	parse := s.parse
	s.parse = func(r *reader, text string) error {
		err := parse(r, text)
		if c.ARFCN = uint16(c.EARFCN & maxLTEARFCN); c.EARFCN <= maxLTEARFCN {
			c.EARFCN = 0
		}
		return err
	}
	s.format = func() string { return fmt.Sprint(cmp.Or(c.EARFCN, uint32(c.ARFCN))) }
	return s
}

// markDefaults notes the keys that are left to a modem that reports its settings.
func (r *reader) markDefaults(key string, c *LTECell) {
	absent := func(name string) bool { return !r.given[key+"."+name] }
	c.DefaultSISize = absent("si_size")
	c.Defaults = hal.LTEDefaults{
		EARFCN: absent("arfcn"), PagingCycle: absent("paging_cycle"), NB: absent("nb"), TDD: absent("duplex"), TDDConfig: absent("tdd_config"),
		OwnMessages: absent("si_messages"), Window: absent("si_window"), Period: absent("si_period"),
	}
}

// checkPLMNs puts the eNB's own network first, listed or not, since the cell's
// global identity takes SIB1's first (TS 36.331 6.2.2).
func (r *reader) checkPLMNs(key string, c *LTECell) {
	own := c.ECGI.PLMN
	c.PLMNs = slices.Insert(slices.DeleteFunc(c.PLMNs, func(p cbs.PLMN) bool { return p == own }), 0, own)
	if len(c.PLMNs) > maxPLMNs && r.sound("lte.enb.plmn") {
		r.fault(key, "with the eNB's own %v, %d networks are more than the limit of %d", own, len(c.PLMNs), maxPLMNs)
	}
}

func (r *reader) checkTiming(key string, t *cbs.LTETiming) {
	if !t.TDD {
		if r.given[key+".tdd_config"] && r.sound(key+".duplex") {
			r.fault(key+".tdd_config", "this is for a TDD cell; set duplex: tdd, or remove it")
		}
		t.TDDConfig = 0
	}
	window, period := key+".si_window", key+".si_period"
	if !r.sound(window, period, key+".si_messages", key+".si_own_period", key+".duplex", key+".tdd_config") {
		return
	}
	if fitted, ok := fitSI(*t); ok {
		*t = fitted
		return
	}
	anyPeriod := *t
	anyPeriod.Period = 0
	if fitted, ok := fitSI(anyPeriod); ok {
		r.fault(period, "%d frames are too few for the windows of the cell's %d SI messages and the 3 warning SIBs; set %d or more, or leave it out",
			t.Period, t.OwnMessages, fitted.Period)
		return
	}
	if own := t.OwnPeriods[0]; own != 0 {
		r.fault(key+".si_own_period", "the cell's own %d SI messages, every %d frames, leave no window for a warning; shorten the cell's windows, or lengthen its periods", t.OwnMessages, own)
		return
	}
	r.fault(window, "at %d ms, the window of a warning SIB holds nothing but SIB1 or subframes that are not downlink; lengthen it, or leave it out", t.Window)
}

// fitSI chooses whichever of the window and the period is 0, so that each warning
// SIB has a window. Where the cell's own windows are known to leave fewer, one will do.
func fitSI(t cbs.LTETiming) (_ cbs.LTETiming, ok bool) {
	windows, period, needed := []int{10, 5, 2, 1}, t.Period, len(cbs.SIList{})
	if t.Window != 0 {
		windows = []int{t.Window}
	}
	if t.OwnPeriods[0] != 0 {
		needed = 1
	}
	for _, t.Window = range windows {
		if t.Period = cmp.Or(period, t.BestPeriod()); t.Places() >= needed {
			return t, true
		}
	}
	return t, false
}

func (r *reader) checkMMEs(mmes []MME) {
	names := map[string]string{}
	for i := range mmes {
		m, key := &mmes[i], index("lte.mmes", i)
		m.UDPPort = udpPort(m.Transport, m.UDPPort, sctp.DefaultUDPPort)
		if r.sound(key+".transport", key+".udp_port") {
			r.unique(names, key+".address", "MME "+m.String())
		}
		r.checkSCTP(key, "MME", m)
	}
}

func (r *reader) checkSCTP(key, peer string, m *MME) {
	if r.sound(key+".transport", key+".udp_port") {
		r.checkHomes(key+".other_addresses", m.Transport, m.OtherAddresses)
		r.checkHomes(key+".local_addresses", m.Transport, m.LocalAddresses)
	}
	r.checkRelay(key, peer, m)
}

func (r *reader) checkSCTPListeners(c *Config) {
	var overIP, overUDP []listener
	add := func(key string, relay Relay) {
		if relay.Transport == sctp.UDP {
			overUDP = append(overUDP, listener{key + ".relay_udp_port", netip.AddrPortFrom(relay.Listen.Addr(), relay.UDPPort)})
		} else {
			overIP = append(overIP, listener{key + ".relay_listen", relay.Listen})
		}
	}
	if c.LTE != nil {
		for i, m := range c.LTE.MMEs {
			add(index("lte.mmes", i), m.Relay)
		}
	}
	if c.UMTS != nil && c.UMTS.Gateway != nil {
		add("umts.gateway", c.UMTS.Gateway.Relay)
	}
	r.checkApart(overIP)
	r.checkApart(overUDP)
}

func udpPort(t sctp.Transport, given, fallback uint16) uint16 {
	if t != sctp.UDP {
		return 0
	}
	return cmp.Or(given, fallback)
}

func (r *reader) checkHomes(key string, t sctp.Transport, addresses []netip.Addr) {
	if len(addresses) > 0 && t != sctp.Kernel {
		r.fault(key, "only the kernel's SCTP is multi-homed; set transport: kernel, or remove this")
	}
}

func (r *reader) checkRelay(key, peer string, m *MME) {
	listen, relay := key+".relay_listen", &m.Relay
	if !relay.Listen.IsValid() {
		for _, other := range []string{".relay_transport", ".relay_udp_port", ".relay_allow"} {
			if r.given[key+other] && r.sound(listen) {
				r.fault(key+other, "this is for inline mode; set relay_listen, or remove it")
			}
		}
		return
	}
	relay.Transport = cmp.Or(relay.Transport, m.Transport)
	relay.UDPPort = udpPort(relay.Transport, relay.UDPPort, relay.Listen.Port())
	r.checkAllowed(listen, relay.Listen, key+".relay_allow", relay.Allow)
	if leadsTo(m.Address, relay.Listen) && m.UDPPort == relay.UDPPort {
		r.fault(listen, "%v is the %s's own address, so the agent would connect to itself", relay.Listen, peer)
	}
}
