package pcap

import (
	"encoding/binary"
	"time"

	"github.com/tocsin/tocsin/internal/version"
)

// The blocks and options of pcapng (draft-ietf-opsawg-pcapng).
const (
	sectionBlock    = 0x0a0d0d0a
	interfaceBlock  = 1
	simpleBlock     = 3
	statisticsBlock = 5
	packetBlock     = 6

	byteOrderMagic = 0x1a2b3c4d

	optionApplication   = 4 // of a section
	optionResolution    = 9 // of an interface
	optionDropCount     = 4 // of a packet
	optionInterfaceDrop = 5 // of statistics

	statisticsSize = 40
)

var little = binary.LittleEndian

func fileHeader() []byte {
	const majorVersion, unknownLength = 1, 1<<64 - 1
	section := little.AppendUint32(nil, byteOrderMagic)
	section = little.AppendUint32(section, majorVersion)
	section = little.AppendUint64(section, unknownLength)
	b := appendBlock(nil, sectionBlock, section, onlyOption(optionApplication, []byte("tocsin "+version.Version)))
	return appendInterface(b, linkRaw)
}

func appendInterface(b []byte, link uint32) []byte {
	const noSnapLength = 0
	return appendBlock(b, interfaceBlock, little.AppendUint32(little.AppendUint32(nil, link), noSnapLength))
}

func appendPacket(b []byte, on uint32, at time.Time, packet []byte, dropped uint64) []byte {
	size := uint32(len(packet))
	header := little.AppendUint32(little.AppendUint32(stamp(on, at), size), size)
	if dropped == 0 {
		return appendBlock(b, packetBlock, header, packet)
	}
	return appendBlock(b, packetBlock, header, packet, onlyOption(optionDropCount, little.AppendUint64(nil, dropped)))
}

func appendStatistics(b []byte, at time.Time, dropped uint64) []byte {
	return appendBlock(b, statisticsBlock, stamp(0, at), onlyOption(optionInterfaceDrop, little.AppendUint64(nil, dropped)))
}

// stamp is the number of an interface, and a time.
func stamp(on uint32, at time.Time) []byte {
	micros := uint64(at.UnixMicro())
	return little.AppendUint32(little.AppendUint32(little.AppendUint32(make([]byte, 0, 20), on), uint32(micros>>32)), uint32(micros))
}

func onlyOption(code uint16, value []byte) []byte {
	option := little.AppendUint16(little.AppendUint16(nil, code), uint16(len(value)))
	return append(appendPadded(option, value), 0, 0, 0, 0)
}

func appendBlock(b []byte, kind uint32, parts ...[]byte) []byte {
	size := 12
	for _, part := range parts {
		size += padded(len(part))
	}
	b = little.AppendUint32(little.AppendUint32(b, kind), uint32(size))
	for _, part := range parts {
		b = appendPadded(b, part)
	}
	return little.AppendUint32(b, uint32(size))
}

func padded(n int) int { return (n + 3) &^ 3 }

func appendPadded(b, part []byte) []byte {
	return append(append(b, part...), make([]byte, padded(len(part))-len(part))...)
}
