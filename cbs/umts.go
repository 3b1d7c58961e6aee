package cbs

import (
	"fmt"
	"time"
)

// SAC is a UMTS service area's code within its location area.
type SAC uint16

// SAI names a service area worldwide (TS 23.003 12.5). One for broadcast has
// exactly one cell (TS 25.419 9.2.11).
type SAI struct {
	PLMN PLMN
	LAC  LAC
	SAC  SAC
}

func (s SAI) String() string { return fmt.Sprintf("%v-%d-%d", s.PLMN, s.LAC, s.SAC) }

// UMTSFrame counts 10 ms radio frames from 0, and does not wrap.
type UMTSFrame int64

const (
	// UMTSFrameDuration is how long a frame lasts.
	UMTSFrameDuration = 10 * time.Millisecond

	// UMTSCycle is the number of frames after which the SFN wraps.
	UMTSCycle = 4096
)

// SFN is the system frame number that handsets see.
func (f UMTSFrame) SFN() int { return int(f % UMTSCycle) }

// FACHBlock is a 168-bit transport block, MAC header first (TS 34.123-1 7.4.1.1).
type FACHBlock [21]byte

// MaxFACHBlocks is the most blocks in one CTCH occasion.
const MaxFACHBlocks = 8

// CTCH is when a UMTS cell sends cell broadcast, as its SIB5 tells the handsets.
// The occasions are the frames with SFN = K + mN (TS 25.331 8.5.16). They start
// afresh when the SFN wraps, so one gap is irregular unless N divides UMTSCycle.
type CTCH struct {
	Period int // N, in frames: 1 to 256
	Offset int // K, below N
	Blocks int // the most blocks in an occasion: 1 to MaxFACHBlocks
}

// PerCycle is the number of occasions between two wraps of the SFN.
func (c CTCH) PerCycle() int { return (UMTSCycle - c.Offset + c.Period - 1) / c.Period }

// Occasion is the number, counted from frame 0, of the first occasion that is
// not before f.
func (c CTCH) Occasion(f UMTSFrame) int64 {
	return int64(f/UMTSCycle)*int64(c.PerCycle()) + int64((f.SFN()-c.Offset+c.Period-1)/c.Period)
}

// Frame is the frame of an occasion.
func (c CTCH) Frame(occasion int64) UMTSFrame {
	n := int64(c.PerCycle())
	return UMTSFrame(occasion/n*UMTSCycle + occasion%n*int64(c.Period) + int64(c.Offset))
}
