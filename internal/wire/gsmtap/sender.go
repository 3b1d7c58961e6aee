package gsmtap

import (
	"fmt"
	"net"
	"syscall"
)

// Sender sends datagrams to one address, without blocking or allocating. Its
// socket is not connected, so it is no error that nobody listens. It is for one
// goroutine at a time.
type Sender struct {
	conn *net.UDPConn
	raw  syscall.RawConn
	to   syscall.Sockaddr

	// The argument and result of write, which is bound once to spare a closure a call.
	write    func(fd uintptr) bool
	datagram []byte
	err      error
}

// NewSender opens a socket for sending to HOST:PORT.
func NewSender(address string) (*Sender, error) {
	to, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, fmt.Errorf("GSMTAP address: %w", err)
	}
	if to.IP == nil || to.Port == 0 {
		return nil, fmt.Errorf("GSMTAP address %q: want HOST:PORT, as in 127.0.0.1:%d", address, Port)
	}
	s := &Sender{}
	network, from := "udp4", &net.UDPAddr{}
	if ip := to.IP.To4(); ip != nil {
		s.to = &syscall.SockaddrInet4{Addr: [4]byte(ip), Port: to.Port}
	} else {
		to6 := &syscall.SockaddrInet6{Addr: [16]byte(to.IP), Port: to.Port}
		if link, err := net.InterfaceByName(to.Zone); err == nil {
			to6.ZoneId = uint32(link.Index)
		}
		network, s.to = "udp6", to6
	}
	if to.IP.IsLoopback() {
		from.IP = to.IP
	}
	if s.conn, err = net.ListenUDP(network, from); err == nil {
		s.raw, err = s.conn.SyscallConn()
	}
	if err != nil {
		return nil, fmt.Errorf("GSMTAP socket: %w", err)
	}
	s.write = func(fd uintptr) bool {
		s.err = syscall.Sendto(int(fd), s.datagram, 0, s.to)
		return true // a full buffer is an error: the air does not wait
	}
	return s, nil
}

// Send sends one datagram.
func (s *Sender) Send(datagram []byte) error {
	s.datagram = datagram
	if err := s.raw.Write(s.write); err != nil {
		return err
	}
	return s.err
}

// Close closes the socket.
func (s *Sender) Close() error { return s.conn.Close() }
