package pcap

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"iter"
	"math"
	"net/netip"
	"slices"

	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

const (
	protocolTCP  = 6
	protocolUDP  = 17
	protocolSCTP = 132

	// maxSegment keeps a packet within IP's limit. Wireshark puts a longer S1AP
	// message together again.
	maxSegment = 60000
	// It does not do so for CBSP, so each of those messages is one segment, as after
	// TCP offload. The longest is below this, and this below Wireshark's limit.
	maxTCPSegment = 250000

	maxFlows = 1024
)

var (
	big        = binary.BigEndian
	airAddress = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), gsmtap.Port)
)

// flow is one direction of a link.
type flow struct {
	transport byte
	from, to  netip.AddrPort
}

func (f flow) reverse() flow { return flow{f.transport, f.to, f.from} }

// progress numbers what a flow has carried.
type progress struct {
	sequence uint32 // TCP's, or SCTP's TSN
	messages uint16
}

// flows makes up the transport of each link.
type flows map[flow]*progress

func (fs *flows) packets(r record) iter.Seq[[]byte] {
	f := flow{r.protocol.transport, r.from, r.to}
	switch f.transport {
	case protocolTCP:
		return fs.tcpSegments(f, uint16(r.protocol.mark), r.message)
	case protocolSCTP:
		return fs.sctpChunks(f, r.protocol.mark, r.message)
	default:
		return slices.Values([][]byte{f.udp(r.message[:min(len(r.message), maxSegment)])})
	}
}

// open returns both directions of a link.
func (fs *flows) open(f flow) (out, back *progress, isNew bool) {
	if isNew = (*fs)[f] == nil; isNew {
		if *fs == nil || len(*fs) >= maxFlows {
			*fs = flows{}
		}
		(*fs)[f], (*fs)[f.reverse()] = &progress{sequence: 1}, &progress{sequence: 1}
	}
	return (*fs)[f], (*fs)[f.reverse()], isNew
}

// tcpSegments shows one end of the link as the server's port, and opens with a handshake
// to that end: Wireshark goes by that.
func (fs *flows) tcpSegments(f flow, port uint16, message []byte) iter.Seq[[]byte] {
	const syn, push, ack = 0x02, 0x08, 0x10
	toServer := cmp.Or(serverRank(f.to, port)-serverRank(f.from, port), f.to.Compare(f.from)) < 0
	opening := f
	if !toServer {
		opening = f.reverse()
	}
	opening.to = netip.AddrPortFrom(opening.to.Addr(), port)
	if f = opening; !toServer {
		f = opening.reverse()
	}
	return func(yield func([]byte) bool) {
		out, back, isNew := fs.open(f)
		if isNew && (!yield(opening.tcp(syn, 0, 0, nil)) || !yield(opening.reverse().tcp(syn|ack, 0, 1, nil))) {
			return
		}
		for segment := range slices.Chunk(message, maxTCPSegment) {
			if !yield(f.tcp(push|ack, out.sequence, back.sequence, segment)) {
				return
			}
			out.sequence += uint32(len(segment))
		}
	}
}

// serverRank is lower for the likelier listener, whose port is seldom ephemeral.
func serverRank(end netip.AddrPort, usual uint16) int {
	if end.Port() == usual {
		return -1
	}
	return int(end.Port())
}

func (f flow) tcp(flags byte, sequence, acknowledged uint32, payload []byte) []byte {
	const fiveWords, checksumAt = 5 << 4, 16
	b := big.AppendUint32(big.AppendUint32(f.ports(), sequence), acknowledged)
	b = append(b, fiveWords, flags, 0xff, 0xff, 0, 0, 0, 0)
	return f.ip(protocolTCP, append(b, payload...), checksumAt)
}

func (f flow) udp(payload []byte) []byte {
	const headerSize, checksumAt = 8, 6
	b := big.AppendUint16(f.ports(), uint16(headerSize+len(payload)))
	return f.ip(protocolUDP, append(append(b, 0, 0), payload...), checksumAt)
}

// sctpChunks are DATA chunks on stream 0 (RFC 9260 3.3.1). The ports stay real, as
// Wireshark goes by the payload protocol.
func (fs *flows) sctpChunks(f flow, ppid uint32, message []byte) iter.Seq[[]byte] {
	const last, first, chunkHeader, checksumAt = 1, 2, 16, 8
	return func(yield func([]byte) bool) {
		out, _, _ := fs.open(f)
		out.messages++
		for at := 0; at < len(message); at += maxSegment {
			part, flags := message[at:min(at+maxSegment, len(message))], byte(0)
			if at == 0 {
				flags |= first
			}
			if at+len(part) == len(message) {
				flags |= last
			}
			tag := crc32.ChecksumIEEE([]byte(f.from.String()+f.to.String())) | 1
			b := append(big.AppendUint32(f.ports(), tag), 0, 0, 0, 0, 0, flags)
			b = big.AppendUint32(big.AppendUint16(b, uint16(chunkHeader+len(part))), out.sequence)
			b = big.AppendUint32(big.AppendUint32(b, uint32(out.messages-1)), ppid)
			b = appendPadded(b, part)
			little.PutUint32(b[checksumAt:], crc32.Checksum(b, crc32.MakeTable(crc32.Castagnoli)))
			out.sequence++
			if !yield(f.ip(protocolSCTP, b, 0)) {
				return
			}
		}
	}
}

func (f flow) ports() []byte {
	return big.AppendUint16(big.AppendUint16(nil, f.from.Port()), f.to.Port())
}

// ip wraps a transport packet, and fills in its checksum if it says where.
func (f flow) ip(protocol byte, payload []byte, checksumAt int) []byte {
	const hopLimit, dontFragment, hopByHop, jumboPayload = 64, 0x40, 0, 0xc2
	var header, addresses []byte
	from, to := f.from.Addr().Unmap(), f.to.Addr().Unmap()
	a, b := from.As16(), to.As16()
	if from.Is6() || to.Is6() {
		addresses = slices.Concat(a[:], b[:])
		header = big.AppendUint16([]byte{0x60, 0, 0, 0}, length16(len(payload)))
		header = append(append(header, protocol, hopLimit), addresses...)
		if length16(len(payload)) == 0 { // a jumbogram (RFC 2675)
			header[6] = hopByHop
			header = big.AppendUint32(append(header, protocol, 0, jumboPayload, 4), uint32(8+len(payload)))
		}
	} else {
		addresses = slices.Concat(a[12:], b[12:])
		header = big.AppendUint16([]byte{0x45, 0}, length16(20+len(payload)))
		header = append(append(header, 0, 0, dontFragment, 0, hopLimit, protocol, 0, 0), addresses...)
		big.PutUint16(header[10:], checksum(header))
	}
	if checksumAt > 0 {
		pseudo := big.AppendUint32(append(addresses, 0, protocol), uint32(len(payload)))
		big.PutUint16(payload[checksumAt:], checksum(pseudo, payload))
	}
	return append(header, payload...)
}

// length16 is 0 for a length that does not fit.
func length16(n int) uint16 {
	if n > math.MaxUint16 {
		return 0
	}
	return uint16(n)
}

// checksum is RFC 1071's. Only the last part may have an odd length.
func checksum(parts ...[]byte) uint16 {
	var sum uint64
	for _, part := range parts {
		for i, octet := range part {
			sum += uint64(octet) << (8 - i%2*8)
		}
	}
	return ^uint16(sum % 0xffff)
}
