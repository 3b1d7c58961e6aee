package cbs

import "time"

// LTEFrame counts 10 ms radio frames and does not wrap.
type LTEFrame int64

// LTEFrameDuration is how long a frame lasts.
const LTEFrameDuration = 10 * time.Millisecond

// SFN is the system frame number that handsets see.
func (f LTEFrame) SFN() int { return int(f % 1024) }

// Subframe is the frame's nth subframe.
func (f LTEFrame) Subframe(n int) Subframe { return Subframe(f)*10 + Subframe(n) }

// Subframe counts 1 ms subframes from the start of LTEFrame 0.
type Subframe int64

// Frame is the frame that s lies in.
func (s Subframe) Frame() LTEFrame { return LTEFrame(s / 10) }

// Number is the place of s in its frame, 0 to 9.
func (s Subframe) Number() int { return int(s % 10) }

// SIB1Period is the number of frames for which SIB1 keeps its contents
// (TS 36.331 5.2.1.2).
const SIB1Period = 8

// SIB is the number of a system information block type.
type SIB uint8

// The SIBs that carry warnings (TS 36.331 6.3.1).
const (
	NoSIB SIB = 0
	SIB10 SIB = 10 // ETWS primary notification
	SIB11 SIB = 11 // ETWS secondary notification
	SIB12 SIB = 12 // CMAS and every other warning
)

// SIList is what SIB1's schedulingInfoList holds after the cell's own entries:
// one SI message for each SIB. A NoSIB before the last SIB is an entry that maps
// nothing, and keeps the later windows in place; those after it are left out.
type SIList [3]SIB

// Indications are the warning flags of a Paging message (TS 36.331 6.2.2).
type Indications uint8

// The flags.
const (
	ETWSIndication Indications = 1 << iota
	CMASIndication
)

// LTETiming is when an LTE cell pages and sends its system information, as
// its SIB1 and SIB2 tell the handsets.
type LTETiming struct {
	OwnMessages int // the cell's own SI messages, listed before the warnings'
	Window      int // si-WindowLength in subframes: 1, 2, 5, 10, 15, 20 or 40
	Period      int // si-Periodicity of the warning SIBs in frames: 8 to 512
	PagingCycle int // T in frames: 32, 64, 128 or 256
	NB          int // nB, the paging occasions in a cycle: 4T down to T/32
	TDD         bool
	TDDConfig   int // subframeAssignment, 0 to 6

	// OwnPeriods has the si-Periodicity of each of the cell's own SI messages, in
	// frames. A 0 is taken to be Period.
	OwnPeriods [32]uint16
}

// IsPagingOccasion reports whether any handset listens for paging in s
// (TS 36.304 7.1, 7.2).
func (t LTETiming) IsPagingOccasion(s Subframe) bool {
	if s.Frame().SFN()%(t.PagingCycle/min(t.PagingCycle, t.NB)) != 0 {
		return false
	}
	// The occasions of a paging frame are the first Ns of these.
	order := [4]int{9, 4, 0, 5}
	if t.TDD {
		order = [4]int{0, 5, 1, 6}
	}
	for _, n := range order[:max(1, t.NB/t.PagingCycle)] {
		if n == s.Number() {
			return true
		}
	}
	return false
}

// tddSubframes are the configurations of TS 36.211 table 4.2-2.
var tddSubframes = [...]string{
	"DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD",
}

// SISubframe is the first subframe that can carry the SI message at the given
// place in an SIList, counted from the start of an SI period (TS 36.331 5.2.3).
// It is not ok if the window lies outside the period, has no such subframe, or
// ever overlaps one of the cell's own, which 5.2.1.2 forbids.
func (t LTETiming) SISubframe(place int) (s Subframe, ok bool) {
	opens := Subframe((t.OwnMessages + place) * t.Window)
	closes := opens + Subframe(t.Window)
	if closes > LTEFrame(t.Period).Subframe(0) || t.overlapsOwn(opens) {
		return 0, false
	}
	for s = opens; s < closes; s++ {
		if t.CanCarrySI(s) {
			return s, true
		}
	}
	return 0, false
}

// overlapsOwn reports whether a window ever meets one of the cell's own. Periods
// are powers of two, so it is enough to look at the shorter of two.
func (t LTETiming) overlapsOwn(opens Subframe) bool {
	for n, period := range t.OwnPeriods {
		if n >= t.OwnMessages || period == 0 {
			continue
		}
		every := LTEFrame(min(int(period), t.Period)).Subframe(0)
		apart := (opens - Subframe(n*t.Window)) % every
		if min(apart, every-apart) < Subframe(t.Window) {
			return true
		}
	}
	return false
}

// CanCarrySI reports whether s is a downlink subframe that SIB1 leaves free.
func (t LTETiming) CanCarrySI(s Subframe) bool {
	sib1 := s.Frame()%2 == 0 && s.Number() == 5
	return !sib1 && (!t.TDD || tddSubframes[t.TDDConfig][s.Number()] == 'D')
}

// Places is how many places in an SIList have a window. With fewer than three,
// the SIBs take turns.
func (t LTETiming) Places() (n int) {
	for place := range len(SIList{}) {
		if _, ok := t.SISubframe(place); ok {
			n++
		}
	}
	return n
}

// BestPeriod is the shortest Period that gives the most Places.
func (t LTETiming) BestPeriod() int {
	best, most := 8, 0
	for t.Period = 8; t.Period <= 512; t.Period *= 2 {
		if n := t.Places(); n > most {
			best, most = t.Period, n
		}
	}
	return best
}

// LTELoss is what a radio failed to send in one SIB1 period.
type LTELoss struct {
	SIB1   bool                  // every copy
	SI     [len(SIList{})]bool   // the SI message of each place
	Paging [10 * SIB1Period]bool // the indications, by subframes since the period's first SIB1
}
