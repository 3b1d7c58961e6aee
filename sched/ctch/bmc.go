package ctch

// BMC's message types (TS 25.324 11.1).
const (
	cbsMessage      = 1
	scheduleMessage = 2
)

const cbsHeaderSize = 6

// header is what a CBS Message has before its CB Data. The identifier comes
// before the serial number, unlike on GSM (TS 23.041 9.4.2.2).
func (m *Message) header() [cbsHeaderSize]byte {
	return [...]byte{cbsMessage, byte(m.ID >> 8), byte(m.ID), byte(m.Serial >> 8), byte(m.Serial), byte(m.DCS)}
}

// The Message Description types that we send (TS 25.324 11.9). A message that
// comes twice in a period is named twice, because no source at hand says
// whether a repetition's offset counts from 0 or from 1.
const (
	describesNew      = 1
	describesOld      = 5
	describesSchedule = 6
	describesNothing  = 8
)

// scheduleOffset is where a Schedule Message has its Offset to Begin.
const scheduleOffset = 1

func bitmapSize(body int) int { return body/8 + 1 }

// scheduleSize is the most octets that appendSchedule writes for so many turns.
func scheduleSize(body int) int { return 3 + bitmapSize(body) + 3*body + 1 }

// appendSchedule describes a period of the given turns and one more, for the
// next Schedule Message. It leaves the offset at 0.
func appendSchedule(out []byte, body []turn) []byte {
	out = append(out, scheduleMessage, 0, byte(len(body)+1))
	bitmap := len(out)
	for range bitmapSize(len(body)) {
		out = append(out, 0)
	}
	markNew := func(i int) { out[bitmap+i/8] |= 1 << (i % 8) }
	for i, t := range body {
		switch {
		case t.Broadcast == nil:
			out = append(out, describesNothing)
		case t.old:
			out = append(out, describesOld, byte(t.ID>>8), byte(t.ID))
		default:
			markNew(i)
			out = append(out, describesNew, byte(t.ID>>8), byte(t.ID))
		}
	}
	markNew(len(body))
	return append(out, describesSchedule)
}
