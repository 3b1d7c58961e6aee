package pcap

import (
	"fmt"
	"time"
)

// Datagram is a captured UDP datagram.
type Datagram struct {
	Time    time.Time // zero if the file gives none
	Port    uint16    // the destination
	Payload []byte
}

// Link types, as tcpdump.org numbers them.
const (
	linkNull     = 0
	linkEthernet = 1
	linkRaw      = 101
	linkLoop     = 108
	linkLinux    = 113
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
	case linkExported: // our own copies of BMC messages
	default:
		return d, false, fmt.Errorf("link type %d is not supported; capture on an Ethernet, loopback or \"any\" interface", p.link)
	}
	udp := udpIn(ip)
	if len(udp) < 8 {
		return d, false, nil
	}
	size := int(big.Uint16(udp[4:]))
	if size < 8 || size > len(udp) {
		return d, false, nil
	}
	return Datagram{p.at, big.Uint16(udp[2:]), udp[8:size]}, true, nil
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
