package config

import "net/netip"

func (r *reader) checkGSM(g *GSM) {
	r.checkCBC(&g.CBC)
	if g.ShortPages && g.Radio == ModemRadio {
		r.fault("gsm.short_pages", "the modem protocol sends every page in four blocks; remove this key, or use the abis or the virtual radio")
	}
	names, arfcns := map[string]string{}, map[string]string{}
	for i := range g.Cells {
		c, key := &g.Cells[i], index("gsm.cells", i)
		r.checkARFCN(arfcns, key, i, &c.ARFCN)
		r.checkChannels(key, c)
		if r.sound(key+".plmn", key+".lac") {
			r.unique(names, key+".ci", "cell "+c.CGI.String())
		}
	}
}

func (r *reader) checkProposal(c *Config) {
	if c.Virtual.ETWSProposal && (c.GSM == nil || c.GSM.Radio != VirtualRadio) && r.sound("gsm.radio") {
		r.fault("virtual.etws_proposal", "this is for GSM cells on the virtual radio, and there are none; remove it")
	}
}

func (r *reader) checkCBC(c *CBC) {
	const listen, connect, allow = "gsm.cbc.listen", "gsm.cbc.connect", "gsm.cbc.allow"
	switch {
	case r.given[listen] && r.given[connect]:
		r.fault(connect, "%s is set too; keep one of them", listen)
	case r.given[connect] && len(c.Allow) > 0:
		r.fault(allow, "an allow-list guards a listener, and the agent connects to this CBC; remove it")
	case r.given[listen]:
		r.checkAllowed(listen, c.Listen, allow, c.Allow)
	case r.given[connect] && len(c.Connect) == 0:
		r.fault(connect, "the list is empty; give the CBC's HOST:PORT")
	case !r.given[connect]:
		c.Listen = netip.AddrPortFrom(loopback, cbspPort)
	}
}

func (r *reader) checkChannels(key string, c *GSMCell) {
	if c.Extended && !c.CBCH {
		r.fault(key+".extended_cbch", "the extended CBCH needs the basic one; set cbch: true")
	}
	if !r.sound(key + ".ccch.combined") {
		return
	}
	// TS 44.018 10.5.2.11.
	if c.CCCH.Combined && c.CCCH.Timeslots > 1 {
		r.fault(key+".ccch.timeslots", "a combined CCCH has 1 timeslot, not %d", c.CCCH.Timeslots)
	}
	if c.CCCH.Combined && c.CCCH.GrantBlocks > 2 {
		r.fault(key+".ccch.grant_blocks", "%d is above 2, and leaves a combined CCCH no block for paging", c.CCCH.GrantBlocks)
	}
}

func (r *reader) checkAbis(a *Abis, cells []GSMCell) {
	r.checkAllowed("abis.listen", a.Listen, "abis.allow", a.Allow)
	if leadsTo(a.BSC, a.Listen) {
		r.fault("abis.bsc", "%s is the agent's own abis.listen; give the BSC's address", a.BSC)
	}
	units := map[string]string{}
	for i, c := range cells {
		key := index("gsm.cells", i) + ".unit_id"
		if c.UnitID != nil {
			r.unique(units, key, "unit "+c.UnitID.String())
		} else if len(cells) > 1 {
			r.fault(key, "missing; with several cells on abis, give each its BTS's IPA unit id, as in 4242/0")
		}
	}
}
