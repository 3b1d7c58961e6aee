package handset

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// PagingFrame is the one frame in a cycle in which an idle UMTS handset listens.
type PagingFrame struct {
	IMSI  uint64
	Cycle int // in frames: a power of two from 8 to 512
}

// owns follows TS 25.304 8.3, for a cell with one paging channel.
func (p PagingFrame) owns(frame uint32) bool {
	return uint64(frame)%uint64(p.Cycle) == p.IMSI%uint64(p.Cycle)
}

// readsUMTS says which channels a handset has in its RRC state (TS 25.331 7.2).
func (o *Options) readsUMTS(channel gsmtap.Channel) bool {
	switch {
	case o.InCall:
		return channel == gsmtap.DCCH
	case o.OnFACH:
		return channel == gsmtap.BCCHOnFACH
	default:
		return channel != gsmtap.DCCH && channel != gsmtap.BCCHOnFACH
	}
}

func (h *Handset) receiveUMTS(m Message) error {
	switch m.Channel {
	case gsmtap.FACH:
		return h.receiveFACH(m.Cell, m.Frame, m.Payload)
	case gsmtap.SIB5:
		return h.receiveSIB5(h.umts.at(m.Cell.ARFCN, maxCells), m.Payload)
	case gsmtap.BCCHOnFACH:
		return h.receiveETWS(BCCH, utra.DecodeChange, m.Payload)
	case gsmtap.DCCH:
		return h.receiveETWS(Dedicated, utra.DecodeDedicated, m.Payload)
	default:
		if own := h.options.PagingFrame; own != nil && !own.owns(m.Frame) {
			return nil
		}
		return h.receiveETWS(Paging, utra.DecodePaging, m.Payload)
	}
}

func (h *Handset) receiveETWS(bearer Bearer, decode func([]byte) (*cbs.Primary, error), octets []byte) error {
	p, err := decode(octets)
	if p != nil {
		h.deliver(Alert{Reference: p.Reference, Bearer: bearer, Primary: p})
	}
	return unlessOther(err)
}
