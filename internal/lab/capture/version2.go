package capture

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// The types of GSMTAP 2.
const (
	typeUm      = 0x01
	typeAbis    = 0x02 // QCSuper and SCAT use it for a bare layer 3 message
	typeBurst   = 0x03
	typeUMTSRRC = 0x0c
	typeLTERRC  = 0x0d
	typeLTENAS  = 0x12
)

// The sub-types of typeUm.
const (
	umBCCH   = 0x01
	umCCCH   = 0x02
	umAGCH   = 0x04
	umPCH    = 0x05
	umSDCCH  = 0x06
	umSDCCH4 = 0x07
	umSDCCH8 = 0x08
	umTCHF   = 0x09
	umTCHH   = 0x0a
	umCBCH52 = 0x0c
	umCBCH51 = 0x0f
	umSACCH  = 0x80 // a flag
)

const (
	uplinkFlag = 0x4000 // in the ARFCN, but for LTE's
	blockSize  = 23
)

// How the two RR messages that carry a primary notification start (TS 44.018 10.4).
var (
	pagingRequest1         = []byte{0x06, 0x21}
	applicationInformation = []byte{0x06, 0x38}
)

func (r *Receiver) parseVersion2(datagram []byte) (handset.Message, error) {
	header, payload, err := gsmtap.Parse(datagram)
	if err != nil {
		return handset.Message{}, err
	}
	m, kind := handset.NewMessage(header, payload), byte(header.Channel>>8)
	switch {
	case m.Channel == gsmtap.BCCH:
		m.Untimed = !r.isTimed(header, payload)
		return m, nil
	case m.Channel == gsmtap.PCCH:
		return m, nil
	case kind == typeLTERRC:
		return m, skip("other LTE RRC")
	case header.ARFCN&uplinkFlag != 0:
		return m, skip("uplink")
	case m.Channel.IsUMTS():
		return m, nil
	case kind == typeUm:
		return parseUm(m, byte(header.Channel))
	case kind == typeAbis:
		return parseLayer3(m)
	case kind == typeBurst:
		return m, skip("GSM bursts, which the tool must decode first")
	case kind == typeUMTSRRC:
		return m, skip("other UMTS RRC")
	case kind == typeLTENAS:
		return m, skip("LTE NAS")
	default:
		return m, skip(fmt.Sprintf("GSMTAP type %#02x", kind))
	}
}

// isTimed goes by SIB1, which is always in subframe 5 of an even frame (TS 36.331
// 5.2.1.2). QCSuper gives neither number, and SCAT no subframe.
func (r *Receiver) isTimed(h gsmtap.Header, payload []byte) bool {
	if m, err := rrc.DecodeBCCH(payload); err == nil && m.SIB1 != nil {
		if r.timed == nil {
			r.timed = map[uint16]bool{}
		}
		r.timed[h.ARFCN] = h.Frame%2 == 0 && h.SubSlot == 5
	}
	return r.timed[h.ARFCN]
}

// parseUm goes by the octets where it can, as a tool that has not read the cell's
// system information cannot tell a PCH from an AGCH, or a CBCH from an SDCCH.
func parseUm(m handset.Message, subType byte) (handset.Message, error) {
	const discriminatorMask, cellBroadcast = 0x60, 0x20 // TS 44.012 3.3.1
	const lapdmHeader, unnumbered = 3, 0x03
	block := m.Payload
	switch subType {
	case umCBCH51, umCBCH52:
		m.Channel = gsmtap.CBCH
	case umPCH:
		m.Channel, m.Payload = gsmtap.PCH, padded(block)
	case umBCCH, umCCCH, umAGCH:
		if len(block) == 0 || !bytes.HasPrefix(block[1:], pagingRequest1) {
			return m, skip("other GSM BCCH and CCCH")
		}
		m.Channel, m.Payload = gsmtap.PCH, padded(block)
	case umSDCCH, umSDCCH4, umSDCCH8, umTCHF, umTCHH:
		switch {
		case subType <= umSDCCH8 && len(block) == blockSize && block[0]&discriminatorMask == cellBroadcast:
			m.Channel = gsmtap.CBCH
		case len(block) > lapdmHeader && block[1] == unnumbered: // SCAT's made-up header
			m.Payload = block[lapdmHeader:]
			return parseLayer3(m)
		case len(block) == blockSize:
			m.Channel = gsmtap.SDCCH
		default:
			return m, skip("other GSM channels")
		}
	case umSACCH | umSDCCH, umSACCH | umSDCCH4, umSACCH | umSDCCH8:
		if m.Channel = gsmtap.SACCH; len(block) != blockSize {
			return m, skip("other GSM channels")
		}
	default:
		return m, skip("other GSM channels")
	}
	return m, nil
}

// parseLayer3 takes a message as a phone's diagnostic port gives it.
func parseLayer3(m handset.Message) (handset.Message, error) {
	switch message := m.Payload; {
	case bytes.HasPrefix(message, pagingRequest1):
		m.Channel, m.Payload = gsmtap.PCH, padded(slices.Concat([]byte{pseudoLength(message)}, message))
	case bytes.HasPrefix(message, applicationInformation):
		m.Channel, m.Layer3 = gsmtap.SDCCH, true
	default:
		return m, skip("other layer 3 messages")
	}
	return m, nil
}

// pseudoLength restores the octet that says where the rest octets of a PAGING
// REQUEST TYPE 1 start: after one identity, or two (TS 44.018 9.1.22).
func pseudoLength(message []byte) byte {
	const firstIdentity, secondIdentityTag = 3, 0x17
	n := firstIdentity
	if n < len(message) {
		n += 1 + int(message[n])
	}
	if n+1 < len(message) && message[n] == secondIdentityTag {
		n += 2 + int(message[n+1])
	}
	return byte(min(n, blockSize-1))<<2 | 1
}

// padded restores the padding that a phone may have cut off a block.
func padded(block []byte) []byte {
	return slices.Concat(block, bytes.Repeat([]byte{0x2b}, max(0, blockSize-len(block))))
}
