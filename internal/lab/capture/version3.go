package capture

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// GSMTAP 3 is a draft. These are SCAT's numbers, which uses it for an EARFCN that
// Wireshark would misread in version 2, and for NR.
const (
	type3LTERRC = 0x0403
	group3LTE   = 0x04
	group3NR    = 0x05

	lteBCCH = 0x0003
	ltePCCH = 0x0007

	tagChannel = 0x0002
	tagFrame   = 0x0008
	tagEnd     = 0xfffe
)

var big = binary.BigEndian

// parseVersion3 reads a fixed header, and then metadata as tag, length and value.
func parseVersion3(datagram []byte) (m handset.Message, err error) {
	const fixed = 8
	if len(datagram) < fixed || big.Uint16(datagram[2:]) < fixed/4 {
		return m, errors.New("gsmtap: a version 3 header is too short")
	}
	// SCAT rounds this length up and adds no padding, so the end tag comes first.
	size, at := 4*int(big.Uint16(datagram[2:])), fixed
	for at < size {
		rest := datagram[at:]
		if len(rest) >= 2 && big.Uint16(rest) == tagEnd {
			at += 2
			break
		}
		if len(rest) < 4 || 4+int(big.Uint16(rest[2:])) > min(len(rest), size-at) {
			return m, fmt.Errorf("gsmtap: version 3 metadata at octet %d runs past the header", at)
		}
		value := rest[4:][:big.Uint16(rest[2:])]
		switch big.Uint16(rest) {
		case tagChannel:
			m.Cell.ARFCN = numberIn(value)
		case tagFrame:
			m.Frame = numberIn(value)
		}
		at += 4 + len(value)
	}
	// A phone logs only what it received, so there is no timing left to judge.
	m.Cell.Radio, m.Payload, m.Untimed = handset.LTE, datagram[at:], true
	switch kind, subType := big.Uint16(datagram[4:]), big.Uint16(datagram[6:]); {
	case kind == type3LTERRC && subType == lteBCCH:
		m.Channel = gsmtap.BCCH
	case kind == type3LTERRC && subType == ltePCCH:
		m.Channel = gsmtap.PCCH
	case kind == type3LTERRC:
		err = skip("other LTE RRC")
	case kind>>8 == group3LTE:
		err = skip("LTE layers other than RRC")
	case kind>>8 == group3NR:
		err = skip("NR, which is not supported")
	default:
		err = skip(fmt.Sprintf("GSMTAP 3 type %#04x", kind))
	}
	return m, err
}

func numberIn(octets []byte) (n uint32) {
	for _, octet := range octets {
		n = n<<8 | uint32(octet)
	}
	return n
}
