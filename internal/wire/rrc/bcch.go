// Package rrc codes the LTE messages that carry a warning to a handset
// (TS 36.331): SIB10, SIB11 and SIB12, the SIB1 that lists them, and the Paging
// message that makes a handset look.
package rrc

import (
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// ErrOther says that a message holds only what this package does not decode, such
// as SIB2.
var ErrOther = errors.New("neither SIB1 nor a warning")

// BCCH is what a BCCH-DL-SCH message holds: SIB1, or the SIBs of one SI message.
type BCCH struct {
	SIB1     *SIB1
	Primary  *cbs.Primary // SIB10
	Segments []Segment    // SIB11 and SIB12
}

// DecodeBCCH decodes a BCCH-DL-SCH message, which padding may follow. The result
// may share memory with octets.
func DecodeBCCH(octets []byte) (BCCH, error) {
	var m BCCH
	hasOthers := false
	err := per.Unaligned.Decode(octets, func(c *per.Coder) {
		m.codeAmong(c, func(sib int, last bool) {
			if hasOthers = true; !last {
				skipSIB(c, sib)
			}
		})
	})
	if err == nil && hasOthers && m.Primary == nil && m.Segments == nil {
		err = ErrOther
	}
	if err != nil {
		return BCCH{}, fmt.Errorf("BCCH-DL-SCH message: %w", err)
	}
	return m, nil
}

func (m *BCCH) code(c *per.Coder) { m.codeAmong(c, nil) }

// codeAmong leaves SIB2 to SIB9 to other, which a program that only encodes need not link.
func (m *BCCH) codeAmong(c *per.Coder, other func(sib int, last bool)) {
	if c.Flag(false) { // messageClassExtension
		c.Fail(ErrOther)
	}
	if c.Flag(m.SIB1 != nil) {
		per.Optional(c, &m.SIB1).code(c)
		return
	}
	if c.Flag(false) { // criticalExtensionsFuture
		c.Fail(ErrOther)
	}
	c.Flag(false) // nonCriticalExtension, which comes last

	var sibs []cbs.SIB
	if m.Primary != nil {
		sibs = append(sibs, cbs.SIB10)
	}
	for _, s := range m.Segments {
		sibs = append(sibs, s.SIB)
	}
	segments := 0
	n := c.Number(len(sibs), 1, maxSIB)
	if c.Decoding() {
		sibs = make([]cbs.SIB, n)
	}
	for i, listed := range sibs {
		// The alternatives of sib-TypeAndInfo start at SIB2, and its root ends at SIB11.
		switch sib := c.Index(int(listed)-2, 10) + 2; {
		case !c.OK():
			return
		case sib == int(cbs.SIB10):
			codeSIB10(c, per.Optional(c, &m.Primary))
		case sib == int(cbs.SIB11) || sib == int(cbs.SIB12):
			if c.Decoding() {
				m.Segments = append(m.Segments, Segment{Warning: Warning{SIB: cbs.SIB(sib)}})
			}
			m.Segments[segments].code(c)
			segments++
		case sib > int(cbs.SIB12):
			c.Open(per.Skip)
		default:
			other(sib, i == n-1)
		}
	}
}

const maxSIB = 32

// EncodePrimary returns an SI message that holds SIB10 alone.
func EncodePrimary(p cbs.Primary) []byte {
	octets, _ := per.Unaligned.Encode((&BCCH{Primary: &p}).code) // every value of p can be encoded
	return octets
}

func codeSIB10(c *per.Coder, p *cbs.Primary) {
	extended := c.Flag(false)
	// TS 36.331 has renamed warningSecurityInfo to "dummy", yet TS 36.413
	// 8.12.1.2 still has the eNB send it.
	secured := c.Flag(p.Security != nil)
	codeReference(c, &p.Reference)
	per.Bits(c, &p.Type, 16)
	if secured {
		c.Fixed(per.Optional(c, &p.Security)[:])
	}
	if extended {
		c.Additions()
	}
}

func codeReference(c *per.Coder, r *cbs.Reference) {
	per.Bits(c, &r.ID, 16)
	per.Bits(c, &r.Serial, 16)
}
