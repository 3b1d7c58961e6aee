package rrc

import (
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// pagings are the four messages, made once since one goes in every occasion.
var pagings = func() (messages [allIndications + 1][]byte) {
	for i := range messages {
		flags := cbs.Indications(i)
		messages[i], _ = per.Unaligned.Encode(func(c *per.Coder) { codePaging(c, &flags) }) // flags alone cannot fail
	}
	return messages
}()

const allIndications = cbs.ETWSIndication | cbs.CMASIndication

// EncodePaging returns a PCCH message that has the given flags and pages nobody.
// The result is shared, and must not be written to.
func EncodePaging(flags cbs.Indications) []byte { return pagings[flags&allIndications] }

// DecodePaging returns the warning flags of a PCCH message.
func DecodePaging(octets []byte) (cbs.Indications, error) {
	var flags cbs.Indications
	if err := per.Unaligned.Decode(octets, func(c *per.Coder) { codePaging(c, &flags) }); err != nil {
		return 0, fmt.Errorf("PCCH message: %w", err)
	}
	return flags, nil
}

// codePaging describes Paging (TS 36.331 6.2.2). Each flag is an OPTIONAL
// ENUMERATED {true}, so its presence bit is all there is of it.
func codePaging(c *per.Coder, flags *cbs.Indications) {
	indication := func(flag cbs.Indications) {
		if c.Flag(*flags&flag != 0) {
			per.Set(c, flags, *flags|flag)
		}
	}
	if c.Flag(false) { // messageClassExtension
		c.Fail(ErrOther)
	}
	hasRecords := c.Flag(false)
	c.Flag(false) // systemInfoModification
	indication(cbs.ETWSIndication)
	hasV890 := c.Flag(*flags&cbs.CMASIndication != 0)
	if hasRecords {
		for range c.Number(0, 1, 16) {
			skipPagingRecord(c)
		}
	}
	if !hasV890 {
		return
	}
	hasLate, hasV920 := c.Flag(false), c.Flag(true)
	if hasLate {
		c.Open(per.Skip)
	}
	if hasV920 {
		indication(cbs.CMASIndication)
		c.Flag(false) // nonCriticalExtension, which comes last
	}
}

func skipPagingRecord(c *per.Coder) {
	extended := c.Flag(false)
	switch c.Index(0, 2) {
	case 0: // S-TMSI
		c.Fixed(make([]byte, 5))
	case 1: // IMSI
		for range c.Number(0, 6, 21) {
			c.Number(0, 0, 9)
		}
	default:
		c.Open(per.Skip)
	}
	c.Flag(false) // cn-Domain
	if extended {
		c.Additions()
	}
}
