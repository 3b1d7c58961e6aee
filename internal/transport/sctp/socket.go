package sctp

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tocsin/tocsin/internal/transport/diffserv"
)

// path is the way that a packet came, and so the way back.
type path struct {
	local  netip.Addr
	remote netip.AddrPort // with the UDP port, or 0 over raw IP
}

// socket carries SCTP packets over UDP or straight over IP.
type socket interface {
	// receive waits for a packet, which is good until the next call.
	receive() ([]byte, path, error)
	// send never waits: a packet that the socket has no room for is lost.
	send(packet []byte, to path) error
	SetReadDeadline(time.Time) error
	Close() error
}

// newSocket takes over conn, and returns the socket for a transport, with conn's
// address and port.
func newSocket(conn *net.UDPConn, o Options) (socket, netip.AddrPort, error) {
	udp := &udpSocket{conn, new(buffers), unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())}
	if err := prepare(conn, udp.local.Addr(), o.DSCP); err != nil {
		conn.Close()
		return nil, udp.local, err
	}
	if o.Transport == Raw {
		raw, err := newRawSocket(udp, o.DSCP)
		return raw, udp.local, err
	}
	return udp, udp.local, nil
}

// socketBuffer holds a full window of packets with the kernel's overhead.
const socketBuffer = 4 * window

// buffers are what a socket reads into. Only the pages that a packet has
// reached become resident.
type buffers struct {
	packet  [maxPacket]byte
	control [64]byte
}

type udpSocket struct {
	*net.UDPConn
	*buffers
	local netip.AddrPort
}

func (s *udpSocket) receive() ([]byte, path, error) {
	n, controlSize, _, from, err := s.ReadMsgUDPAddrPort(s.packet[:], s.control[:])
	if err != nil {
		return nil, path{}, err
	}
	return s.packet[:n], path{destination(s.control[:controlSize]), unmap(from)}, nil
}

func (s *udpSocket) send(packet []byte, to path) error { return sendNow(s, packet, to) }

// rawSocket is never connected, as a multi-homed peer may answer from any of
// its addresses.
type rawSocket struct {
	*net.IPConn
	*buffers
	// claim holds the UDP port of the same number. The kernel knows nothing of
	// our SCTP ports, so this is what keeps two sockets from using one.
	claim *udpSocket
}

// newRawSocket takes over claim, and uses its address and port.
func newRawSocket(claim *udpSocket, dscp uint8) (socket, error) {
	local := claim.local.Addr()
	conn, err := net.ListenIP(network("ip", local)+":132", ipAddr(local))
	if err != nil {
		claim.Close()
		return nil, err
	}
	s := &rawSocket{conn, claim.buffers, claim}
	if err := errors.Join(prepare(conn, local, dscp), keepOnly(conn, claim.local), claim.SetReadBuffer(0)); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *rawSocket) receive() ([]byte, path, error) {
	for {
		n, controlSize, _, from, err := s.ReadMsgIP(s.packet[:], s.control[:])
		if err != nil {
			return nil, path{}, err
		}
		packet := s.packet[:n]
		if s.claim.local.Addr().Is4() {
			packet = packet[min(n, int(s.packet[0]&0xf)*4):] // only IPv4 comes with its header
		}
		// Packets for other ports can get in before the filter is attached.
		if len(packet) >= headerSize && be.Uint16(packet[2:]) == s.claim.local.Port() {
			remote, _ := netip.AddrFromSlice(from.IP)
			return packet, path{destination(s.control[:controlSize]), netip.AddrPortFrom(remote.Unmap().WithZone(from.Zone), 0)}, nil
		}
	}
}

func (s *rawSocket) send(packet []byte, to path) error {
	return sendNow(s, packet, path{to.local, netip.AddrPortFrom(to.remote.Addr(), 0)})
}

func (s *rawSocket) Close() error { return errors.Join(s.IPConn.Close(), s.claim.Close()) }

// keepOnly has the kernel drop packets for other ports, which every raw socket
// of the host would otherwise wake for.
func keepOnly(conn *net.IPConn, local netip.AddrPort) error {
	findHeader := unix.SockFilter{Code: unix.BPF_LDX | unix.BPF_IMM}
	if local.Addr().Is4() {
		findHeader.Code = unix.BPF_LDX | unix.BPF_B | unix.BPF_MSH
	}
	program := []unix.SockFilter{
		findHeader,
		{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_IND, K: 2},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(local.Port()), Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: maxPacket},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
	}
	return control(conn, func(fd int) error {
		return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER,
			&unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
	})
}

// prepare sets the options, and asks to be told where each packet was sent: a
// socket on the wildcard address must answer from that very address.
func prepare(conn syscall.Conn, local netip.Addr, dscp uint8) error {
	level, option := unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO
	if local.Is4() {
		level, option = unix.IPPROTO_IP, unix.IP_PKTINFO
	}
	return control(conn, func(fd int) error {
		return errors.Join(
			diffserv.Mark(fd, dscp),
			unix.SetsockoptInt(fd, level, option, 1),
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, socketBuffer),
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, socketBuffer))
	})
}

// destination reads an in_pktinfo or an in6_pktinfo. An IPv4 address stays
// mapped if an IPv6 socket gave it so, which is how sendNow must give it back.
func destination(control []byte) netip.Addr {
	if len(control) >= unix.SizeofCmsghdr {
		h, data, _, err := unix.ParseOneSocketControlMessage(control)
		switch {
		case err != nil:
		case h.Level == unix.IPPROTO_IP && len(data) >= unix.SizeofInet4Pktinfo:
			return netip.AddrFrom4([4]byte(data[4:]))
		case h.Level == unix.IPPROTO_IPV6 && len(data) >= unix.SizeofInet6Pktinfo:
			return netip.AddrFrom16([16]byte(data))
		}
	}
	return netip.Addr{}
}

// sendNow goes round package net, which would wait for room. A link that is
// stuck would then hold up heartbeats, Abort, and a listener's other peers.
func sendNow(conn syscall.Conn, packet []byte, to path) error {
	var source []byte
	var peer unix.Sockaddr
	if remote, port := to.remote.Addr(), int(to.remote.Port()); to.local.Is4() {
		source = unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: to.local.As4()})
		peer = &unix.SockaddrInet4{Addr: remote.As4(), Port: port}
	} else {
		source = unix.PktInfo6(&unix.Inet6Pktinfo{Addr: to.local.As16()})
		peer = &unix.SockaddrInet6{Addr: remote.As16(), Port: port, ZoneId: zoneIndex(remote.Zone())}
	}
	return control(conn, func(fd int) error { return unix.Sendmsg(fd, packet, source, peer, unix.MSG_DONTWAIT) })
}

// zoneIndex takes an interface's name or number.
func zoneIndex(zone string) uint32 {
	if link, err := net.InterfaceByName(zone); err == nil {
		return uint32(link.Index)
	}
	index, _ := strconv.ParseUint(zone, 10, 32) // 0 for no zone
	return uint32(index)
}

// network keeps 0.0.0.0 to IPv4, which package net would widen to IPv6.
func network(protocol string, local netip.Addr) string {
	switch {
	case local.Is4():
		return protocol + "4"
	case protocol == "ip":
		return "ip6"
	}
	return protocol
}

func ipAddr(a netip.Addr) *net.IPAddr { return &net.IPAddr{IP: a.AsSlice(), Zone: a.Zone()} }

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

func control(conn syscall.Conn, use func(fd int) error) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	if closed := raw.Control(func(fd uintptr) { err = use(int(fd)) }); closed != nil {
		return closed
	}
	return err
}
