package sctp

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"time"
	"unsafe"

	ksctp "github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"github.com/tocsin/tocsin/internal/transport/diffserv"
)

func dialKernel(ctx context.Context, peer netip.AddrPort, o Options) (Conn, error) {
	peers := append([]netip.Addr{peer.Addr()}, o.OtherAddresses...)
	file, err := kernelSocket(slices.Concat(peers, o.LocalAddresses), o, func(fd int) error {
		if len(o.LocalAddresses) > 0 {
			if err := setAddresses(fd, ksctp.SCTP_SOCKOPT_BINDX_ADD, o.LocalAddresses, 0); err != nil {
				return fmt.Errorf("binding %v: %w", o.LocalAddresses, err)
			}
		}
		if err := setAddresses(fd, ksctp.SCTP_SOCKOPT_CONNECTX, peers, peer.Port()); !errors.Is(err, unix.EINPROGRESS) {
			return err
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	c, err := newKernelConn(ctx, file, peer, o)
	if err != nil {
		return nil, err
	}
	return c, nil
}

type kernelListener struct {
	*backlog
	file *os.File
}

func listenKernel(local netip.AddrPort, o Options) (Listener, error) {
	locals := []netip.Addr{local.Addr()}
	for _, other := range o.LocalAddresses {
		if !slices.Contains(locals, other) {
			locals = append(locals, other)
		}
	}
	file, err := kernelSocket(locals, o, func(fd int) error {
		if err := cmp.Or(
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
			setAddresses(fd, ksctp.SCTP_SOCKOPT_BINDX_ADD, locals, local.Port()),
			unix.Listen(fd, maxBacklog),
		); err != nil {
			return err
		}
		bound, err := unix.Getsockname(fd)
		local = netip.AddrPortFrom(local.Addr(), addrPort(bound).Port())
		return err
	})
	if err != nil {
		return nil, err
	}
	l := &kernelListener{newBacklog(local), file}
	go l.serve(o)
	return l, nil
}

func (l *kernelListener) Close() error {
	l.close()
	l.file.Close()
	return nil
}

// serve accepts without waiting for Accept, so that strangers, whom the kernel
// lets in, cannot fill its backlog.
func (l *kernelListener) serve(o Options) {
	raw, _ := l.file.SyscallConn() // fails only for a nil file
	for {
		var fd int
		var from unix.Sockaddr
		var err error
		if raw.Read(func(listener uintptr) bool {
			fd, from, err = unix.Accept4(int(listener), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
			return !errors.Is(err, unix.EAGAIN)
		}) != nil {
			return
		}
		if err != nil {
			time.Sleep(100 * time.Millisecond) // out of descriptors or memory
			continue
		}
		if err := l.admit(os.NewFile(uintptr(fd), "sctp"), addrPort(from), o); err != nil {
			o.Refused(addrPort(from), err)
		}
	}
}

func (l *kernelListener) admit(file *os.File, peer netip.AddrPort, o Options) error {
	if !o.Allow.Admits(peer.Addr()) {
		abortSocket(file)
		return errNotAllowed
	}
	ctx, cancel := context.WithTimeout(context.Background(), o.DeadAfter)
	defer cancel()
	c, err := newKernelConn(ctx, file, peer, o)
	if err != nil {
		return err
	}
	return l.add(c)
}

// kernelSocket makes a socket that suits all of the addresses, and starts it.
// What a listening socket accepts inherits its settings.
func kernelSocket(addresses []netip.Addr, o Options, start func(fd int) error) (*os.File, error) {
	family := unix.AF_INET
	if slices.ContainsFunc(addresses, netip.Addr.Is6) {
		family = unix.AF_INET6
	}
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if err != nil {
		return nil, err
	}
	if err = configure(fd, o); err == nil {
		err = start(fd)
	}
	if err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), "sctp"), nil
}

// What the library lacks of linux/sctp.h.
type (
	rtoInfo struct {
		_                 int32
		Initial, Max, Min uint32
	}
	peerAddressParams struct {
		_                  [4 + 128]byte
		HeartbeatInterval  uint32
		PathMaxRetransmits uint16
		_                  [8]byte
		Flags              uint32
		_                  [2]byte
	}
)

const (
	heartbeatEnable  = 1 << 0
	sackDelayDisable = 1 << 6
	getAssocStats    = 112
	packetsInAtIndex = 21 // of sas_ipackets in struct sctp_assoc_stats, in 64-bit words
)

func configure(fd int, o Options) error {
	ms := func(d time.Duration) uint32 { return uint32(max(1, d.Milliseconds())) }
	// A message must fit in the send buffer, which the kernel makes twice this
	// size. Only CAP_NET_ADMIN may go above net.core.wmem_max.
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, MaxMessage/2) != nil {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, MaxMessage/2); err != nil {
			return err
		}
	}
	return cmp.Or(
		diffserv.Mark(fd, o.DSCP),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, socketBuffer),
		// Dial's own deadline ends the attempts.
		setOption(fd, ksctp.SCTP_INITMSG, ksctp.InitMsg{
			NumOstreams: o.Streams, MaxInstreams: o.Streams,
			MaxAttempts: 1 << 15, MaxInitTimeout: uint16(ms(o.maxInitRTO())),
		}),
		setOption(fd, ksctp.SCTP_NODELAY, int32(1)),
		setOption(fd, ksctp.SCTP_EVENTS, ksctp.EventSubscribe{DataIO: 1, Association: 1}),
		setOption(fd, ksctp.SCTP_RTOINFO, rtoInfo{Initial: ms(o.minRTO()), Max: ms(o.maxRTO()), Min: ms(o.minRTO())}),
		setOption(fd, ksctp.SCTP_PEER_ADDR_PARAMS, peerAddressParams{
			HeartbeatInterval: ms(o.DeadAfter / 10), PathMaxRetransmits: 2, Flags: heartbeatEnable | sackDelayDisable,
		}),
	)
}

// setOption stands in for the library's setters, which pass a Go pointer
// through a uintptr, where a moving stack can leave it behind.
func setOption[T any](fd, option int, value T) error {
	b, err := binary.Append(nil, binary.NativeEndian, value)
	if err == nil {
		err = unix.SetsockoptString(fd, ksctp.SOL_SCTP, option, string(b))
	}
	if err != nil {
		return fmt.Errorf("setting SCTP socket option %d: %w", option, err)
	}
	return nil
}

// setAddresses is sctp_bindx and sctp_connectx.
func setAddresses(fd, option int, addresses []netip.Addr, port uint16) error {
	list := ksctp.SCTPAddr{Port: int(port)}
	for _, address := range addresses {
		list.IPAddrs = append(list.IPAddrs, *ipAddr(address))
	}
	return unix.SetsockoptString(fd, ksctp.SOL_SCTP, option, string(list.ToRawSockAddrBuf()))
}

func packetsReceived(fd int) (uint64, error) {
	var stats [32]uint64
	size := uint32(unsafe.Sizeof(stats))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), ksctp.SOL_SCTP, getAssocStats,
		uintptr(unsafe.Pointer(&stats)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return 0, errno
	}
	return stats[packetsInAtIndex], nil
}

func addrPort(a unix.Sockaddr) netip.AddrPort {
	switch a := a.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(a.Addr).Unmap(), uint16(a.Port))
	}
	return netip.AddrPort{}
}
