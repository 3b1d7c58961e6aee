package s1ap

import (
	"strings"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const ieGlobalENBID IE = 59

// codePLMN describes PLMNidentity (TS 36.413 9.2.3.8). It has the digits in the
// order they are written, where TS 24.008 and cbs.PLMN put the third digit of an
// MNC before the other two. With two digits the layouts agree.
func codePLMN(c *per.Coder, p *cbs.PLMN) {
	const filler = 0xf
	wire := *p
	if third := p[1] >> 4; third != filler {
		wire[1], wire[2] = p[2]<<4|p[1]&0xf, third<<4|p[2]>>4
	}
	c.Fixed(wire[:])
	if first := wire[1] >> 4; first != filler {
		wire[1], wire[2] = wire[2]&0xf0|wire[1]&0xf, wire[2]<<4|first
	}
	per.Set(c, p, wire)
}

func (x *container) ecgi(c *per.Coder, e *cbs.ECGI) {
	defer x.end(c, begin(c))
	codePLMN(c, &e.PLMN)
	per.Bits(c, &e.ECI, 28)
}

func (x *container) tai(c *per.Coder, t *cbs.TAI) {
	defer x.end(c, begin(c))
	codePLMN(c, &t.PLMN)
	per.Bits(c, &t.TAC, 16)
}

func codeEmergencyArea(c *per.Coder, a *cbs.EmergencyArea) { per.Bits(c, a, 24) }

func (x *container) globalENBID(e *cbs.ENB) {
	x.mandatory(ieGlobalENBID, Reject, func(c *per.Coder) {
		defer x.end(c, begin(c))
		codePLMN(c, &e.PLMN)
		enumerated(c, &e.Home, false, true)
		if e.Home {
			per.Bits(c, &e.ID, 28)
		} else {
			per.Bits(c, &e.ID, 20)
		}
	})
}

// name is ENBname or MMEname, a PrintableString (SIZE (1..150, ...)). A peer's
// name is let off the narrow alphabet, but is cut down to plain ASCII, as it
// ends up in logs and on screens.
func (x *container) name(id IE, name *string) {
	const (
		longest   = 150
		printable = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789 '()+,-./:=?"
	)
	x.optional(id, Ignore, *name != "", func(c *per.Coder) {
		if len(*name) > longest || strings.Trim(*name, printable) != "" {
			c.Failf("the name %q must be at most %d letters, digits, spaces or '()+,-./:=?", *name, longest)
		}
		octets := []byte(*name)
		if c.Flag(false) {
			c.String(&octets)
		} else {
			c.Sized(&octets, 1, longest)
		}
		per.Set(c, name, strings.Map(func(r rune) rune {
			if r < ' ' || r > '~' {
				return '?'
			}
			return r
		}, string(octets[:min(len(octets), longest)])))
	})
}
