// Package utra reads what a UMTS cell sends for cell broadcast: FACH blocks, the
// BMC messages in them, and the RRC messages of a warning. It also writes the two
// RRC messages that a radio makes by itself. The rest is written by sched/ctch,
// which shares no code with this package, so each checks the other.
package utra

import (
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// ErrOther is a message that may be sound, but is not one that we read.
var ErrOther = errors.New("not a message that carries a warning")

// decode returns nil for a message with no ETWS information.
func decode(channel string, octets []byte, hasETWS func(*per.Coder) bool) (p *cbs.Primary, err error) {
	err = per.Unaligned.Decode(octets, func(c *per.Coder) {
		if hasETWS(c) {
			codeETWS(c, per.Optional(c, &p))
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%s message: %w", channel, err)
	}
	return p, nil
}

// codeETWS describes ETWS-Information (TS 25.331 11.3). A warning type of one
// octet lacks the popup flag.
func codeETWS(c *per.Coder, p *cbs.Primary) {
	if c.Number(2, 1, 2) == 2 {
		per.Bits(c, &p.Type, 16)
	} else {
		per.Bits(c, &p.Type, 8)
		p.Type <<= 8
	}
	per.Bits(c, &p.ID, 16)
	per.Bits(c, &p.Serial, 16)
}

func skip(c *per.Coder, bits int) {
	for range bits {
		c.Flag(false)
	}
}

// DecodePaging returns the primary notification in a PCCH message, or nil if it
// has none.
func DecodePaging(octets []byte) (*cbs.Primary, error) {
	return decode("PCCH", octets, func(c *per.Coder) bool {
		if c.Flag(false) { // not a PAGING TYPE 1
			return false
		}
		hasRecords, hasModification, hasLater := c.Flag(false), c.Flag(false), c.Flag(false)
		if hasRecords {
			for range c.Number(0, 1, 8) {
				skipPagingRecord(c)
			}
		}
		if hasModification {
			skipModification(c)
		}
		if !hasLater || !hasNextExtension(c) {
			return false
		}
		hasV860, hasRecords2 := c.Flag(false), c.Flag(false)
		if hasV860 && hasRecords2 {
			c.Fail(ErrOther)
		}
		return hasV860 && v860HasETWS(c)
	})
}

func skipPagingRecord(c *per.Coder) {
	const causeAndDomain, uRNTI, recordType = 3 + 1, 32, 2
	if c.Flag(false) { // utran-Identity
		hasOrigin := c.Flag(false)
		if skip(c, uRNTI); hasOrigin {
			skip(c, causeAndDomain+recordType)
		}
		return
	}
	skip(c, causeAndDomain)
	switch c.Number(0, 0, 7) {
	case 0: // IMSI
		skip(c, 4*c.Number(0, 6, 21))
	case 1, 2: // TMSI and P-TMSI
		skip(c, 32)
	default:
		c.Fail(ErrOther)
	}
}

// skipModification passes a BCCH-ModificationInfo: a value tag, and perhaps a time.
func skipModification(c *per.Coder) {
	hasTime := c.Flag(false)
	if skip(c, 3); hasTime {
		skip(c, 9)
	}
}

// hasNextExtension opens laterNonCriticalExtensions.
func hasNextExtension(c *per.Coder) bool {
	hasContainer, hasNext := c.Flag(false), c.Flag(false)
	if hasContainer {
		c.Fail(ErrOther)
	}
	return hasNext
}

func v860HasETWS(c *per.Coder) bool {
	c.Flag(false) // later extensions, which come last
	return c.Flag(false)
}

// DecodeChange returns the primary notification in a BCCH message on the FACH, or
// nil if it has none.
func DecodeChange(octets []byte) (*cbs.Primary, error) {
	return decode("BCCH", octets, func(c *per.Coder) bool {
		const changeIndication = 1
		if c.Number(0, 0, 3) != changeIndication {
			return false
		}
		hasLater := c.Flag(false)
		skipModification(c)
		return hasLater && hasNextExtension(c) && v860HasETWS(c)
	})
}

// codeDedicated describes a DL-DCCH message up to the ETWS information of an ETWS
// PRIMARY NOTIFICATION WITH SECURITY, and reports whether it is one.
func codeDedicated(c *per.Coder) bool {
	const integrityCheckInfo, withSecurity = 32 + 4, 27
	if c.Flag(false) {
		skip(c, integrityCheckInfo)
	}
	if c.Number(withSecurity, 0, 31) != withSecurity {
		return false
	}
	skip(c, 2) // the withdrawn security field and the extensions, which come last
	return true
}

// DecodeDedicated returns the primary notification in a DL-DCCH message, or nil
// if it has none.
func DecodeDedicated(octets []byte) (*cbs.Primary, error) {
	return decode("DCCH", octets, codeDedicated)
}

// EncodeDedicated returns the message for a handset in a call (TS 25.331 8.1.17),
// without the integrity check that a real connection adds.
func EncodeDedicated(ref cbs.Reference, t cbs.WarningType) []byte {
	octets, _ := per.Unaligned.Encode(func(c *per.Coder) { // every value fits
		codeDedicated(c)
		codeETWS(c, &cbs.Primary{Reference: ref, Type: t})
	})
	return octets
}
