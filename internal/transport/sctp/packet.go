package sctp

import (
	"encoding/binary"
	"hash/crc32"
	"iter"
	"net/netip"
)

var be = binary.BigEndian

// chunkType is RFC 9260 3.2.
type chunkType uint8

const (
	chunkData             chunkType = 0
	chunkInit             chunkType = 1
	chunkInitAck          chunkType = 2
	chunkSack             chunkType = 3
	chunkHeartbeat        chunkType = 4
	chunkHeartbeatAck     chunkType = 5
	chunkAbort            chunkType = 6
	chunkShutdown         chunkType = 7
	chunkShutdownAck      chunkType = 8
	chunkError            chunkType = 9
	chunkCookieEcho       chunkType = 10
	chunkCookieAck        chunkType = 11
	chunkShutdownComplete chunkType = 14

	// chunkSkippable marks an unknown type after which the packet goes on.
	chunkSkippable chunkType = 0x80
)

// Chunk flags.
const (
	flagEnd       = 1 // DATA: the last fragment
	flagBegin     = 2 // DATA: the first fragment
	flagReflected = 1 // ABORT, SHUTDOWN COMPLETE: the tag is the sender's own
)

// Parameter types (3.3.2, 3.3.3, 3.3.5) and error causes (3.3.10).
const (
	paramHeartbeatInfo = 1
	paramIPv4          = 5
	paramIPv6          = 6
	paramCookie        = 7

	causeInvalidStream     = 1
	causeOutOfResource     = 4
	causeUserAbort         = 12
	causeProtocolViolation = 13
)

const (
	headerSize = 12
	maxPacket  = 1 << 16
	// mtu leaves room for IPv6 and UDP headers in the 1280 octets that every
	// path carries, so that no discovery is needed.
	mtu = 1200
)

// header is the common header of RFC 9260 3.1.
type header struct {
	source, destination uint16
	tag                 uint32
}

// answer is the header of a reply with the given tag.
func (h header) answer(tag uint32) header { return header{h.destination, h.source, tag} }

type chunk struct {
	kind  chunkType
	flags uint8
	value []byte
}

// packet has at least one chunk. The values alias the octets that were parsed.
type packet struct {
	header
	chunks []chunk
}

// parsePacket reports false for a damaged packet, which gets no answer.
func parsePacket(b []byte) (packet, bool) {
	if len(b) < headerSize+4 || binary.LittleEndian.Uint32(b[8:]) != checksum(b) {
		return packet{}, false
	}
	p := packet{header: header{be.Uint16(b), be.Uint16(b[2:]), be.Uint32(b[4:])}}
	rest := len(b) - headerSize
	for kind, value := range fields(b[headerSize:]) {
		p.chunks = append(p.chunks, chunk{chunkType(kind >> 8), uint8(kind), value})
		rest -= padded(4 + len(value))
	}
	return p, rest <= 0 && p.source != 0 && p.destination != 0
}

func (h header) encode(chunks ...chunk) []byte {
	size := headerSize
	for _, c := range chunks {
		size += padded(4 + len(c.value))
	}
	b := make([]byte, headerSize, size)
	be.PutUint16(b, h.source)
	be.PutUint16(b[2:], h.destination)
	be.PutUint32(b[4:], h.tag)
	for _, c := range chunks {
		b = appendField(b, uint16(c.kind)<<8|uint16(c.flags), c.value)
	}
	b = b[:size]
	binary.LittleEndian.PutUint32(b[8:], checksum(b))
	return b
}

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	zeros      [4]byte
)

// checksum is the CRC32c of a packet whose checksum field is zero (6.8).
func checksum(b []byte) uint32 {
	sum := crc32.Update(0, castagnoli, b[:8])
	sum = crc32.Update(sum, castagnoli, zeros[:])
	return crc32.Update(sum, castagnoli, b[headerSize:])
}

// fields walks the type-length-value layout that chunks, parameters and error
// causes share, and stops at the first that does not fit.
func fields(b []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(b) >= 4 {
			length := int(be.Uint16(b[2:]))
			if length < 4 || length > len(b) || !yield(be.Uint16(b), b[4:length:length]) {
				return
			}
			b = b[min(padded(length), len(b)):]
		}
	}
}

// appendField pads the field before the new one, since a chunk's length does
// not count the padding of its last parameter.
func appendField(b []byte, kind uint16, value []byte) []byte {
	b = append(b, zeros[:padded(len(b))-len(b)]...)
	b = be.AppendUint16(b, kind)
	b = be.AppendUint16(b, uint16(4+len(value)))
	return append(b, value...)
}

func padded(n int) int { return (n + 3) &^ 3 }

func abortChunk(cause uint16) chunk {
	return chunk{kind: chunkAbort, value: appendField(nil, cause, nil)}
}

// offer is the fixed part of INIT and INIT ACK (3.3.2).
type offer struct {
	tag                   uint32
	window                uint32
	outStreams, inStreams uint16
	firstTSN              uint32
}

const offerSize = 16

// parseOffer also returns the parameters that follow.
func parseOffer(b []byte) (o offer, parameters []byte, ok bool) {
	if len(b) < offerSize {
		return offer{}, nil, false
	}
	o = offer{be.Uint32(b), be.Uint32(b[4:]), be.Uint16(b[8:]), be.Uint16(b[10:]), be.Uint32(b[12:])}
	return o, b[offerSize:], o.tag != 0 && o.window >= 1500 && o.outStreams != 0 && o.inStreams != 0
}

func (o offer) append(b []byte) []byte {
	b = be.AppendUint32(b, o.tag)
	b = be.AppendUint32(b, o.window)
	b = be.AppendUint16(b, o.outStreams)
	b = be.AppendUint16(b, o.inStreams)
	return be.AppendUint32(b, o.firstTSN)
}

// parseInitAck finds the state cookie and the addresses of a multi-homed peer.
// All else offers an extension, and is declined by our not offering it.
func parseInitAck(parameters []byte) (cookie []byte, addresses []netip.Addr) {
	for kind, value := range fields(parameters) {
		switch kind {
		case paramCookie:
			cookie = value
		case paramIPv4, paramIPv6:
			if address, ok := netip.AddrFromSlice(value); ok {
				addresses = append(addresses, address)
			}
		}
	}
	return cookie, addresses
}
