package handset

import (
	"slices"

	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// Message is one block or message on air, whatever framed it.
type Message struct {
	Cell     Cell // has no radio if the channel is none that a handset reads
	Channel  gsmtap.Channel
	Timeslot uint8
	Frame    uint32
	Subframe uint8
	Payload  []byte

	// Untimed is LTE system information whose paging and window cannot be judged.
	Untimed bool
	// Layer3 is a whole message that a phone logged in a call, in place of a LAPDm frame.
	Layer3 bool
}

// NewMessage is the message in a GSMTAP datagram.
func NewMessage(h gsmtap.Header, payload []byte) Message {
	const uplink, pcsBand = 0x4000, 0x8000
	m := Message{Channel: h.Channel, Timeslot: h.Timeslot, Frame: h.Frame, Subframe: h.SubSlot, Payload: payload}
	switch arfcn := uint32(h.ARFCN); {
	case h.Channel == gsmtap.BCCH || h.Channel == gsmtap.PCCH:
		m.Cell = Cell{LTE, arfcn}
	case arfcn&uplink != 0:
	case h.Channel.IsUMTS():
		m.Cell = Cell{UMTS, arfcn}
	default:
		m.Cell = Cell{GSM, arfcn &^ pcsBand}
	}
	return m
}

// Hears reports whether the handset listens to a message's cell and channel.
func (h *Handset) Hears(m Message) bool {
	o := &h.options
	if o.Radio != "" && o.Radio != m.Cell.Radio || len(o.ARFCNs) > 0 && !slices.Contains(o.ARFCNs, m.Cell.ARFCN) {
		return false
	}
	switch m.Cell.Radio {
	case GSM:
		return m.Layer3 || o.readsGSM(m.Channel)
	case UMTS:
		return o.readsUMTS(m.Channel)
	default:
		return m.Cell.Radio == LTE
	}
}

func (o *Options) readsGSM(channel gsmtap.Channel) bool {
	if o.InCall {
		return channel == gsmtap.SDCCH || channel == gsmtap.SACCH && o.Proposal
	}
	return channel == gsmtap.CBCH || channel == gsmtap.PCH
}
