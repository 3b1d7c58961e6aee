package pcap

import (
	"math/bits"
	"slices"

	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// bmcInterface follows the one that all else is on.
const bmcInterface = 1

// bmcMessages joins each UMTS cell's FACH blocks, which no GSMTAP type makes
// Wireshark do, and writes the messages on an interface that names their
// dissector. It leaves out an idle cell's Schedule Messages, so a capture with no
// UMTS message keeps to one interface, as tcpdump and the classic format need.
type bmcMessages struct {
	byARFCN   map[uint16]*utra.Joiner
	described bool // the interface
}

// appendEnded adds the messages that a record completes.
func (m *bmcMessages) appendEnded(b []byte, r record) []byte {
	h, block, err := gsmtap.Parse(r.message)
	if r.protocol != air || err != nil || h.Channel != gsmtap.FACH {
		return b
	}
	if m.byARFCN == nil || len(m.byARFCN) >= maxFlows {
		m.byARFCN = map[uint16]*utra.Joiner{}
	}
	if m.byARFCN[h.ARFCN] == nil {
		m.byARFCN[h.ARFCN] = new(utra.Joiner)
	}
	messages, _ := m.byARFCN[h.ARFCN].Add(block) // a faulty block is in the capture as it is
	for _, message := range messages {
		if isIdleSchedule(message) {
			continue
		}
		if !m.described {
			b, m.described = appendInterface(b, linkExported), true
		}
		// A tag with the dissector's name, and one that ends the tags.
		packet := []byte("\x00\x0c\x00\x04bmc\x00" + "\x00\x00\x00\x00")
		for _, octet := range message {
			packet = append(packet, bits.Reverse8(octet)) // as RLC carries it
		}
		b = appendPacket(b, bmcInterface, r.at, packet, 0)
	}
	return b
}

func isIdleSchedule(message []byte) bool {
	m, _ := utra.DecodeBMC(message) // one that cannot be read is kept, for Wireshark to show
	return m.Schedule != nil && !slices.ContainsFunc(m.Schedule.Sets, func(d utra.Description) bool {
		return d.Use != utra.NoMessage && d.Use != utra.NextSchedule
	})
}
