package pcap

import (
	"errors"
	"fmt"
	"time"
)

// Datagram is a captured UDP datagram.
type Datagram struct {
	Time    time.Time // zero if the file gives none
	Port    uint16    // the destination
	Payload []byte
	// MACLTE marks a packet of srsRAN's oldest link type, which has no UDP header.
	MACLTE bool
}

// ErrLink is for a packet whose link type is not supported. Reading may go on after it.
var ErrLink = errors.New("not supported")

// Link types, as tcpdump.org numbers them.
const (
	linkNull     = 0
	linkEthernet = 1
	linkRaw      = 101
	linkLoop     = 108
	linkLinux    = 113
	linkMACLTE   = 147 // this and the next are for private use, and are srsRAN's
	linkUDP      = 149
	linkIPv4     = 228
	linkIPv6     = 229
	linkExported = 252
	linkLinux2   = 276
)

// datagram is not ok for anything but a whole UDP datagram.
func (p packet) datagram() (d Datagram, ok bool, err error) {
	var ip []byte
	switch p.link {
	case linkRaw, linkIPv4, linkIPv6:
		ip = p.octets
	case linkNull, linkLoop:
		ip = after(p.octets, 4)
	case linkEthernet:
		ip = ipIn(after(p.octets, 12), after(p.octets, 14))
	case linkLinux:
		ip = ipIn(after(p.octets, 14), after(p.octets, 16))
	case linkLinux2:
		ip = ipIn(p.octets, after(p.octets, 20))
	case linkMACLTE:
		return Datagram{Time: p.at, Payload: p.octets, MACLTE: true}, true, nil
	case linkUDP:
		d, ok = p.unwrap(p.octets)
		return d, ok, nil
	case linkExported: // our own copies of BMC messages
	default:
		return d, false, fmt.Errorf("link type %d is %w", p.link, ErrLink)
	}
	d, ok = p.unwrap(udpIn(ip))
	return d, ok, nil
}

func (p packet) unwrap(udp []byte) (d Datagram, ok bool) {
	if len(udp) < 8 {
		return d, false
	}
	size := int(big.Uint16(udp[4:]))
	if size < 8 || size > len(udp) {
		return d, false
	}
	return Datagram{Time: p.at, Port: big.Uint16(udp[2:]), Payload: udp[8:size]}, true
}

func after(octets []byte, n int) []byte { return octets[min(n, len(octets)):] }

// ipIn looks through VLAN tags.
func ipIn(etherType, payload []byte) []byte {
	const ipv4, ipv6, vlan, outerVLAN = 0x0800, 0x86dd, 0x8100, 0x88a8
	for len(etherType) >= 2 {
		switch big.Uint16(etherType) {
		case ipv4, ipv6:
			return payload
		case vlan, outerVLAN:
			etherType, payload = after(payload, 2), after(payload, 4)
		default:
			return nil
		}
	}
	return nil
}

func udpIn(ip []byte) []byte {
	const fragmented = 0x3fff
	switch {
	case len(ip) >= 20 && ip[0]>>4 == 4 && ip[9] == protocolUDP && big.Uint16(ip[6:])&fragmented == 0:
		return after(ip, int(ip[0]&0xf)*4)
	case len(ip) >= 40 && ip[0]>>4 == 6 && ip[6] == protocolUDP:
		return ip[40:]
	default:
		return nil
	}
}
