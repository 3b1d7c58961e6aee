package config

import (
	"net/netip"
	"strconv"
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// check fills in the defaults that depend on other keys, and reports keys that
// are each valid but do not go together.
func (r *reader) check(c *Config) {
	used := map[Radio]bool{}
	if c.GSM != nil {
		r.checkGSM(c.GSM)
		r.checkRadioIsMeant("gsm.radio", ModemRadio, AbisRadio)
		used[c.GSM.Radio] = true
	}
	if c.LTE != nil {
		r.checkLTE(c.LTE)
		r.checkRadioIsMeant("lte.radio", ModemRadio)
		used[c.LTE.Radio] = true
	}
	if c.UMTS != nil {
		r.checkUMTS(c.UMTS)
		r.checkRadioIsMeant("umts.radio", ModemRadio)
		used[c.UMTS.Radio] = true
	}
	if len(used) == 0 && r.sound("gsm", "lte", "umts") {
		r.faultAt(1, "", "there is nothing to run; give a gsm, lte or umts section")
	}

	r.checkProposal(c)
	if !used[VirtualRadio] {
		c.Virtual = nil
	}
	if used[ModemRadio] {
		r.checkModem()
	} else {
		c.Modem = nil
	}
	if used[AbisRadio] {
		r.checkAbis(c.Abis, c.GSM.Cells)
	} else {
		c.Abis = nil
	}

	if !c.OAM.Listen.Addr().IsLoopback() && c.OAM.TokenFile == "" && r.sound("oam.token_file") {
		r.fault("oam.listen", "%v is not a loopback address, so it needs a bearer token; set oam.token_file", c.OAM.Listen)
	}
	r.checkTCPListeners(c)
	r.checkSCTPListeners(c)
}

// checkRadioIsMeant keeps a forgotten key from leaving a real cell on the
// virtual radio, where every warning would succeed and reach nobody.
func (r *reader) checkRadioIsMeant(key string, others ...Radio) {
	for _, other := range others {
		if !r.given[key] && r.given[string(other)] {
			r.fault(key, "missing; the file has settings for %s, so say whether the radio is %[1]s or virtual", other)
		}
	}
}

// checkAllowed guards a listener whose protocol has no authentication.
func (r *reader) checkAllowed(listenKey string, listen netip.AddrPort, allowKey string, allow []netip.Prefix) {
	if !listen.Addr().IsLoopback() && len(allow) == 0 && r.sound(allowKey) {
		r.fault(listenKey, "%v is not a loopback address, and whoever reaches it could send a warning; list who may connect in %s", listen, allowKey)
	}
}

func (r *reader) checkTCPListeners(c *Config) {
	listeners := []listener{{"oam.listen", c.OAM.Listen}}
	if c.GSM != nil {
		listeners = append(listeners, listener{"gsm.cbc.listen", c.GSM.CBC.Listen})
	}
	if c.UMTS != nil && c.UMTS.CBC != nil {
		listeners = append(listeners, listener{"umts.cbc.listen", c.UMTS.CBC.Listen})
	}
	if c.Abis != nil {
		listeners = append(listeners, listener{"abis.listen", c.Abis.Listen})
	}
	r.checkApart(listeners)
}

type listener struct {
	key     string
	address netip.AddrPort
}

// checkApart reports listeners of one protocol that could not both be bound.
func (r *reader) checkApart(listeners []listener) {
	for i, l := range listeners {
		for _, earlier := range listeners[:i] {
			a, b := l.address.Addr(), earlier.address.Addr()
			samePort := l.address.Port() == earlier.address.Port() && l.address.Port() != 0
			if samePort && (a == b || a.IsUnspecified() || b.IsUnspecified()) && r.sound(earlier.key) {
				r.fault(l.key, "%v is taken by %s; choose another port", l.address, earlier.key)
			}
		}
	}
}

// leadsTo reports whether connecting to peer is sure to reach the listener.
func leadsTo(peer string, listen netip.AddrPort) bool {
	to, err := netip.ParseAddrPort(peer)
	return err == nil && (to == listen || to.Port() == listen.Port() && to.Addr().IsLoopback() && listen.Addr().IsUnspecified())
}

// checkARFCN numbers a cell that names no ARFCN by its place in the list.
func (r *reader) checkARFCN(seen map[string]string, cell string, place int, arfcn *uint16) {
	key := cell + ".arfcn"
	if !r.given[key] {
		*arfcn = uint16(place + 1)
	}
	r.unique(seen, key, "ARFCN "+strconv.Itoa(int(*arfcn)))
}

func (r *reader) checkModem() {
	switch board, socket := r.given["modem.board"], r.given["modem.socket"]; {
	case board && socket:
		r.fault("modem.socket", "modem.board is set too; keep one of them")
	case !board && !socket && r.sound("modem.board", "modem.socket"):
		r.fault("modem", "the modem radio needs a board (\"tocsin boards\" lists them) or a socket")
	}
}
