package rrc

import "github.com/tocsin/tocsin/internal/wire/per"

// SIB2 to SIB9 carry no length, so a warning that follows one in an SI message is
// found only by walking its fields (TS 36.331 6.3.1). Their roots are those of
// Release 8; whatever came later is an extension, which does have a length.

// skipSIB reads past one of SIB2 to SIB9.
func skipSIB(c *per.Coder, sib int) {
	[...]func() field{sib2, sib3, sib4, sib5, sib6, sib7, sib8, sib9}[sib-2]().skip(c)
}

func sib2() field {
	barring := optional(values(16, 8, 32))
	rach := extensible(
		sequence(values(16), optional(extensible(values(15, 4, 8)))), // preambleInfo
		values(4, 16, 11, 8, 8, 8),
	)
	radio := extensible(
		rach,
		values(4, 4, 8),                         // BCCH and PCCH
		values(838, 64, 2, 16, 95),              // PRACH
		values(111, 4),                          // PDSCH
		values(4, 2, 99, 2, 2, 30, 2, 8),        // PUSCH
		values(3, 99, 8, 2048),                  // PUCCH
		choice(values(), values(2, 8, 16, 2)),   // sounding
		values(151, 8, 32, 3, 3, 4, 3, 3, 8, 2), // power control and cyclic prefix
	)
	return extensible(
		optional(sequence(values(2), barring, barring)),
		radio,
		extensible(values(8, 8, 7, 8, 7, 8)), // ue-TimersAndConstants
		sequence(optional(bits(16)), optional(values(6)), values(32)),           // freqInfo
		optional(list(1, 8, sequence(values(6, 8), choice(bits(6), bits(24))))), // MBSFN subframes
		values(8), // timeAlignmentTimerCommon
	)
}

func sib3() field {
	return extensible(
		sequence(values(16), optional(values(8, 8, 16, 16, 4, 4))), // cellReselectionInfoCommon
		sequence(optional(values(32)), values(32, 8)),              // cellReselectionServingFreqInfo
		sequence(values(49), optional(values(64)), optional(values(32)), optional(values(6)), values(2, 4, 8), scaleFactors()),
	)
}

func sib4() field {
	neighbours := list(1, 16, extensible(values(504, 31)))
	return extensible(optional(neighbours), optional(list(1, 16, cellRange())), optional(cellRange()))
}

func sib5() field {
	return extensible(list(1, 8, extensible(
		bits(16), values(49), optional(values(64)), // carrier and levels
		values(8), scaleFactors(),
		values(32, 32, 6, 2), optional(values(8)), // thresholds, bandwidth, antenna and priority
		values(4), optional(values(31)), // neighCellConfig and q-OffsetFreq
		optional(list(1, 16, values(504, 31))), optional(list(1, 16, cellRange())),
	)))
}

func sib6() field {
	carriers := func(quality field) field {
		return optional(list(1, 16, extensible(bits(14), optional(values(8)), values(32, 32, 48, 84), quality)))
	}
	fdd, tdd := carriers(values(25)), carriers(values())
	return extensible(fdd, tdd, values(8), scaleFactors())
}

func sib7() field {
	following := choice(list(0, 31, bits(10)), values(8, 32), list(1, 16, bits(8)))
	common := sequence(optional(values(8)), values(256, 46), optional(values(40)), values(32, 32))
	return extensible(values(8), scaleFactors(), optional(list(1, 16, extensible(values(1024, 2), following, common))))
}

func sib8() field {
	bandClass := field{skip: func(c *per.Coder) { c.Index(0, 32) }}
	reselection := optional(sequence(
		list(1, 32, extensible(bandClass, optional(values(8)), values(64, 64))),
		list(1, 16, sequence(bandClass, list(1, 16, sequence(bits(11), list(1, 16, bits(9)))))), // neighbours
		values(8), scaleFactors(),
	))
	preRegistration := sequence(values(2), optional(bits(8)), optional(list(1, 2, bits(8))))
	return extensible(
		optional(sequence(values(2), choice(bits(39), bits(49)))), // systemTimeInfo
		optional(values(16)),                                                    // searchWindowSize
		optional(sequence(preRegistration, reselection)),                        // HRPD
		optional(sequence(optional(bits(63)), optional(bits(42)), reselection)), // 1xRTT
	)
}

func sib9() field { return extensible(optional(list(1, 48, bits(8)))) }

func scaleFactors() field { return optional(values(4, 4)) }
func cellRange() field    { return sequence(values(504), optional(values(16))) }

// A field is the layout of a value that is of no interest, in unaligned PER.
type field struct {
	skip     func(*per.Coder)
	optional bool
}

func optional(f field) field { return field{f.skip, true} }

// values is a run of numbers, enumerations and flags, each with so many values.
func values(counts ...int) field {
	return field{skip: func(c *per.Coder) {
		for _, n := range counts {
			c.Number(0, 0, n-1)
		}
	}}
}

func bits(n int) field {
	return field{skip: func(c *per.Coder) {
		for range n {
			c.Flag(false)
		}
	}}
}

func list(lo, hi int, item field) field {
	return field{skip: func(c *per.Coder) {
		for range c.Number(0, lo, hi) {
			item.skip(c)
		}
	}}
}

func choice(alternatives ...field) field {
	return field{skip: func(c *per.Coder) {
		if i := c.Number(0, 0, len(alternatives)-1); c.OK() {
			alternatives[i].skip(c)
		}
	}}
}

func sequence(fields ...field) field {
	return field{skip: func(c *per.Coder) {
		present := make([]bool, len(fields))
		for i, f := range fields {
			present[i] = !f.optional || c.Flag(false)
		}
		for i, f := range fields {
			if present[i] && c.OK() {
				f.skip(c)
			}
		}
	}}
}

func extensible(fields ...field) field {
	return field{skip: func(c *per.Coder) {
		extended := c.Flag(false)
		if sequence(fields...).skip(c); extended {
			c.Additions()
		}
	}}
}
