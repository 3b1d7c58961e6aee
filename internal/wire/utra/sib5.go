package utra

import (
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// EncodeSIB5 returns a bare SysInfoType5 that announces a CTCH. It lets a capture
// explain itself, and is not enough for a real cell.
func EncodeSIB5(layout cbs.CTCH) ([]byte, error) {
	octets, err := per.Unaligned.Encode(func(c *per.Coder) { codeSIB5(c, &layout) })
	if err != nil {
		return nil, fmt.Errorf("the CTCH's period, offset or blocks: %w", err)
	}
	return octets, nil
}

// DecodeSIB5 reads what EncodeSIB5 writes. Any other SIB5 is ErrOther.
func DecodeSIB5(octets []byte) (layout cbs.CTCH, err error) {
	if err := per.Unaligned.Decode(octets, func(c *per.Coder) { codeSIB5(c, &layout) }); err != nil {
		return cbs.CTCH{}, fmt.Errorf("SIB5: %w", err)
	}
	return layout, nil
}

func codeSIB5(c *per.Coder, layout *cbs.CTCH) {
	fixed := func(want uint32, bits int) {
		got := want
		if per.Bits(c, &got, bits); got != want {
			c.Fail(ErrOther)
		}
	}
	// One PRACH, and one secondary CCPCH with one FACH of 168-bit blocks in a
	// TTI of 10 ms.
	fixed(0x4a580000, 32)
	fixed(0xff43fffd, 32)
	fixed(0xc0020285, 32)
	fixed(0x31000f, 23)

	// numberOfTbSizeList, from 0 up: "zero", "one", and then "small".
	per.Set(c, &layout.Blocks, c.Number(layout.Blocks+1, 1, 32)-1)
	if layout.Blocks < 1 || layout.Blocks > cbs.MaxFACHBlocks {
		c.Fail(ErrOther)
	}
	for n := range uint32(min(layout.Blocks, cbs.MaxFACHBlocks) + 1) {
		if fixed(min(n, 2), 2); n >= 2 {
			fixed(n-2, 4)
		}
	}

	// The FACH's coding and identity, and ctch-Indicator.
	fixed(0x5b6d9, 22)

	per.Int(c, &layout.Period, 1, 256)
	per.Int(c, &layout.Offset, 0, 255)
	if layout.Offset >= layout.Period {
		c.Failf("offset %d is not below period %d", layout.Offset, layout.Period)
	}
}
