package capture

import (
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// macLTEMark starts a datagram of Wireshark's MAC-LTE framing, which srsRAN writes.
var macLTEMark = []byte("mac-lte")

// The tags of that framing.
const (
	macPayload = 0x01
	macFrame   = 0x04
	macCRC     = 0x07
	macCarrier = 0x0a
	macPHY     = 0x0b // the one with a length octet
	macNBIoT   = 0x0f
)

// macSizes has the length of each tag's value.
var macSizes = map[byte]int{2: 2, 3: 2, macFrame: 2, 5: 1, 6: 1, macCRC: 1, 8: 0, 9: 2, macCarrier: 1, 0x0c: 0, 0x0d: 0, 0x0e: 1, macNBIoT: 1, 0x10: 1}

var errMACShort = errors.New("MAC-LTE: the header is cut short")

// parseMACLTE takes paging and system information, for which a MAC PDU is the RRC
// message itself (TS 36.321 6.1.4). The framing has no EARFCN, so the carrier's index
// stands in.
func parseMACLTE(octets []byte) (m handset.Message, err error) {
	const fixed, downlink, pagingRNTI, systemRNTI = 3, 1, 1, 4
	if len(octets) < fixed {
		return m, errMACShort
	}
	switch direction, rnti := octets[1], octets[2]; {
	case direction != downlink:
		return m, skip("uplink")
	case rnti == pagingRNTI:
		m.Channel = gsmtap.PCCH
	case rnti == systemRNTI:
		m.Channel = gsmtap.BCCH
	default:
		return m, skip("other LTE MAC")
	}
	// It may be a UE's capture, which has only the SIB1s that the UE chose to read.
	m.Cell.Radio, m.Untimed = handset.LTE, true
	for rest := octets[fixed:]; len(rest) > 1; {
		tag := rest[0]
		size, known := macSizes[tag]
		switch rest = rest[1:]; {
		case tag == macPayload:
			m.Payload = rest
			return m, nil
		case tag == macPHY:
			size = 1 + int(rest[0])
		case !known:
			return m, fmt.Errorf("MAC-LTE: unknown tag %#02x", tag)
		}
		if size > len(rest) {
			break
		}
		switch value := numberIn(rest[:size]); {
		case tag == macFrame:
			m.Frame = value >> 4
		case tag == macCarrier:
			m.Cell.ARFCN = value
		case tag == macCRC && value != 1:
			return m, skip("LTE MAC with a bad CRC")
		case tag == macNBIoT && value != 0:
			return m, skip("NB-IoT, which is not supported")
		}
		rest = rest[size:]
	}
	return m, errMACShort
}
