package cbs

import "time"

// GSMFrame is a TDMA frame number, which wraps at Hyperframe (TS 45.002 4.3.3).
type GSMFrame uint32

// Lengths in frames.
const (
	Multiframe = 51
	SlotFrames = 8 * Multiframe // one CBCH page on each channel: 1.883 s
	Hyperframe = 2048 * 26 * Multiframe
)

// GSMDuration is how long n frames last; 26 of them take 120 ms.
func GSMDuration(n int64) time.Duration {
	const per26 = 120 * time.Millisecond
	return time.Duration(n/26)*per26 + time.Duration(n%26)*per26/26
}

// Add is the frame n frames after f, or before it if n is negative.
func (f GSMFrame) Add(n int) GSMFrame {
	return GSMFrame((int(f) + n%Hyperframe + Hyperframe) % Hyperframe)
}

// Sub is the number of frames from g to f the shorter way round the hyperframe:
// negative if f comes first.
func (f GSMFrame) Sub(g GSMFrame) int {
	return int(f.Add(Hyperframe/2-int(g))) - Hyperframe/2
}

// Channel is one of a GSM cell's two broadcast channels (TS 23.041 9.3.6).
type Channel uint8

// The channels, numbered as CBSP and RSL do.
const (
	Basic Channel = iota
	Extended
)

// Offset is where the channel's page starts within each SlotFrames: the basic
// channel has multiframes 0 to 3 and the extended 4 to 7 (TS 45.002 6.5.4).
func (c Channel) Offset() int { return int(c) * SlotFrames / 2 }

func (c Channel) String() string {
	if c == Extended {
		return "extended"
	}
	return "basic"
}

// AirPage is what one CBCH slot carries: a CBS page with its header
// (TS 23.041 9.4.1.2) or a Schedule Message (TS 44.012 3.5).
type AirPage struct {
	Schedule bool
	Octets   [88]byte
}

// CCCH is the layout of a GSM cell's paging channel (TS 44.018 10.5.2.11).
type CCCH struct {
	Combined    bool // shares its timeslot with SDCCHs, leaving 3 blocks of 9
	Timeslots   int  // 1 to 4; 1 when combined
	GrantBlocks int  // BS_AG_BLKS_RES: 0 to 7, or to 2 when combined
	Multiframes int  // BS_PA_MFRMS, a handset's paging cycle: 2 to 9
}
