package s1ap

import (
	"strings"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const ieGlobalENBID IE = 59

func (x *container) ecgi(c *per.Coder, e *cbs.ECGI) {
	defer x.end(c, ap.Begin(c))
	ap.PLMN(c, &e.PLMN)
	per.Bits(c, &e.ECI, 28)
}

func (x *container) tai(c *per.Coder, t *cbs.TAI) {
	defer x.end(c, ap.Begin(c))
	ap.PLMN(c, &t.PLMN)
	per.Bits(c, &t.TAC, 16)
}

func codeEmergencyArea(c *per.Coder, a *cbs.EmergencyArea) { per.Bits(c, a, 24) }

func (x *container) globalENBID(e *cbs.ENB) {
	x.mandatory(ieGlobalENBID, Reject, func(c *per.Coder) {
		defer x.end(c, ap.Begin(c))
		ap.PLMN(c, &e.PLMN)
		ap.Enumerated(c, &e.Home, false, true)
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
	dispensable(x, id, name, *name != "", func(c *per.Coder) {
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
