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

func (h *Handset) receiveUMTS(cell Cell, header gsmtap.Header, payload []byte) error {
	switch header.Channel {
	case gsmtap.FACH:
		return h.receiveFACH(cell, header.Frame, payload)
	case gsmtap.SIB5:
		return h.receiveSIB5(h.umts.at(cell.ARFCN, maxCells), payload)
	case gsmtap.BCCHOnFACH:
		return h.receiveETWS(BCCH, utra.DecodeChange, payload)
	case gsmtap.DCCH:
		return h.receiveETWS(Dedicated, utra.DecodeDedicated, payload)
	default:
		if own := h.options.PagingFrame; own != nil && !own.owns(header.Frame) {
			return nil
		}
		return h.receiveETWS(Paging, utra.DecodePaging, payload)
	}
}

func (h *Handset) receiveETWS(bearer Bearer, decode func([]byte) (*cbs.Primary, error), octets []byte) error {
	p, err := decode(octets)
	if p != nil {
		h.deliver(Alert{Reference: p.Reference, Bearer: bearer, Primary: p})
	}
	return unlessOther(err)
}
