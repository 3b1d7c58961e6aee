package rrc

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// SIB1 is what SystemInformationBlockType1 says of a cell's identity and of
// when its SI messages come (TS 36.331 6.2.2). The other fields are encoded as
// for an open cell in band 1, or band 38 with TDD.
type SIB1 struct {
	PLMNs     []cbs.PLMN
	TAC       cbs.TAC
	ECI       cbs.ECI
	Schedule  []SchedulingInfo
	Window    int // si-WindowLength in subframes
	TDD       bool
	TDDConfig int
}

// SchedulingInfo is one SI message. Its place in the list sets its window.
type SchedulingInfo struct {
	Period int       // si-Periodicity in frames
	SIBs   []cbs.SIB // the first message also holds SIB2, which is never listed
}

// NewSIB1 lists a cell's own SI messages, and then those of its warnings.
func NewSIB1(plmns []cbs.PLMN, tac cbs.TAC, eci cbs.ECI, timing cbs.LTETiming, list cbs.SIList) SIB1 {
	warnings := list[:]
	for len(warnings) > 0 && warnings[len(warnings)-1] == cbs.NoSIB {
		warnings = warnings[:len(warnings)-1]
	}
	schedule := make([]SchedulingInfo, timing.OwnMessages+len(warnings))
	for i := range schedule {
		schedule[i].Period = timing.Period
		if i < min(timing.OwnMessages, len(timing.OwnPeriods)) && timing.OwnPeriods[i] != 0 {
			schedule[i].Period = int(timing.OwnPeriods[i])
		}
		if place := i - timing.OwnMessages; place >= 0 && warnings[place] != cbs.NoSIB {
			schedule[i].SIBs = []cbs.SIB{warnings[place]}
		} else if i == 0 {
			schedule[i].SIBs = []cbs.SIB{3} // every cell has SIB3
		}
	}
	return SIB1{
		PLMNs: plmns, TAC: tac, ECI: eci,
		Schedule: schedule, Window: timing.Window, TDD: timing.TDD, TDDConfig: timing.TDDConfig,
	}
}

// Encode returns s as a BCCH-DL-SCH message.
func (s SIB1) Encode() ([]byte, error) {
	octets, err := per.Unaligned.Encode((&BCCH{SIB1: &s}).code)
	if err != nil {
		return nil, fmt.Errorf("SIB1: %w", err)
	}
	return octets, nil
}

func (s *SIB1) code(c *per.Coder) {
	hasPMax := c.Flag(false)
	per.Set(c, &s.TDD, c.Flag(s.TDD))
	c.Flag(false) // nonCriticalExtension, which comes last
	s.codeCellAccess(c)

	hasOffset := c.Flag(false)
	c.Number(-70, -70, -22) // q-RxLevMin
	if hasOffset {
		c.Number(0, 1, 8)
	}
	if hasPMax {
		c.Number(0, -30, 33)
	}
	band := 1
	if s.TDD {
		band = 38
	}
	c.Number(band, 1, 64)

	per.List(c, &s.Schedule, 1, 32, codeSchedulingInfo)
	if s.TDD {
		per.Int(c, &s.TDDConfig, 0, 6)
		c.Number(7, 0, 8) // specialSubframePatterns
	}
	per.OneOf(c, &s.Window, 1, 2, 5, 10, 15, 20, 40)
	c.Number(0, 0, 31) // systemInfoValueTag, which warnings leave alone (TS 36.331 5.2.1.3)
}

func (s *SIB1) codeCellAccess(c *per.Coder) {
	hasCSG := c.Flag(false)
	var previous cbs.PLMN
	per.List(c, &s.PLMNs, 1, 6, func(c *per.Coder, p *cbs.PLMN) {
		codePLMN(c, p, previous)
		previous = *p
		c.Flag(true) // notReserved
	})
	per.Bits(c, &s.TAC, 16)
	per.Bits(c, &s.ECI, 28)
	c.Flag(true)  // notBarred
	c.Flag(false) // intraFreqReselection allowed
	c.Flag(false) // csg-Indication
	if hasCSG {
		per.Bits(c, new(uint32), 27)
	}
}

// codePLMN describes PLMN-Identity, whose MCC may be left to the previous one
// in the list (TS 36.331 6.3.4).
func codePLMN(c *per.Coder, p *cbs.PLMN, previous cbs.PLMN) {
	const filler = 0xf
	digit := func(c *per.Coder, d *byte) { per.Int(c, d, 0, 9) }
	from := *p
	if c.Decoding() {
		from = previous
	}
	mcc := [3]byte{from[0] & 0xf, from[0] >> 4, from[1] & 0xf}
	mnc := []byte{from[2] & 0xf, from[2] >> 4, from[1] >> 4}
	if mnc[2] == filler {
		mnc = mnc[:2]
	}
	if c.Flag(true) {
		for i := range mcc {
			digit(c, &mcc[i])
		}
	}
	per.List(c, &mnc, 2, 3, digit)
	mnc = append(mnc, filler, filler, filler)
	per.Set(c, p, cbs.PLMN{mcc[1]<<4 | mcc[0], mnc[2]<<4 | mcc[2], mnc[1]<<4 | mnc[0]})
}

// sibTypes are the items of SIB-Type, whose root ends at SIB18. The second 26 is SIB26a.
var sibTypes = []cbs.SIB{3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 24, 25, 26, 26, 27, 28, 29}

const rootSIBTypes = 16

func codeSchedulingInfo(c *per.Coder, info *SchedulingInfo) {
	per.OneOf(c, &info.Period, 8, 16, 32, 64, 128, 256, 512)
	per.List(c, &info.SIBs, 0, maxSIB-1, func(c *per.Coder, sib *cbs.SIB) {
		// One from a later release is decoded as NoSIB.
		if i := c.Index(slices.Index(sibTypes, *sib), rootSIBTypes); i < len(sibTypes) {
			per.Set(c, sib, sibTypes[i])
		}
	})
}
