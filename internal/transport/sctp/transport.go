package sctp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// Dial opens an association with the peer at address, which is HOST:PORT. The
// context bounds the attempt and not the association.
func Dial(ctx context.Context, address string, o Options) (_ Conn, err error) {
	defer explain(&err, "dialling", address)
	if err := o.complete(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, o.DeadAfter,
		fmt.Errorf("no answer over %s in %v: %w", o.Transport, o.DeadAfter, os.ErrDeadlineExceeded))
	defer cancel()
	peer, err := resolve(ctx, address)
	switch {
	case err != nil:
		return nil, err
	case peer.Port() == 0 || peer.Addr().IsUnspecified():
		return nil, errors.New("both a host and a port are needed")
	case o.Transport == Kernel:
		return dialKernel(ctx, peer, o)
	}
	return dialUser(ctx, peer, o)
}

// Listen listens at address, which is HOST:PORT. No host means 0.0.0.0.
func Listen(address string, o Options) (_ Listener, err error) {
	name := address
	if o.Transport == UDP && o.UDPPort != 0 {
		name = fmt.Sprintf("%s over UDP port %d", address, o.UDPPort)
	}
	defer explain(&err, "listening on", name)
	if err := o.complete(); err != nil {
		return nil, err
	}
	local, err := resolve(context.Background(), address)
	switch {
	case err != nil:
		return nil, err
	case o.Transport == Kernel:
		return listenKernel(local, o)
	}
	return listenUser(local, o)
}

// explain drops the socket's own addresses from an error. They change with each
// attempt, and a caller logs a reason only when it is new.
func explain(err *error, doing, address string) {
	if call, ok := errors.AsType[*os.SyscallError](*err); ok {
		*err = call.Err
	}
	if *err != nil {
		*err = fmt.Errorf("%s SCTP %s: %w", doing, address, *err)
	}
}

// Check reports whether a transport works on this host: nil, or an error that
// says why not and names the remedy. It sends nothing.
func Check(t Transport) error {
	_, err := choose(t)
	return err
}

// choose turns Auto into a real transport, and checks that it can work.
func choose(t Transport) (Transport, error) {
	switch t {
	case UDP:
		return t, nil
	case Kernel:
		if err := probe(unix.SOCK_STREAM); err != nil {
			return t, fmt.Errorf("the kernel has no SCTP (%w): load it with `modprobe sctp`, or build it with CONFIG_IP_SCTP", err)
		}
		return t, nil
	case Raw:
		// Asking for an SCTP socket would load the module that we must not have.
		if _, err := os.Stat("/proc/net/sctp"); err == nil {
			return t, errors.New("the kernel has SCTP and would abort a raw association: use the kernel transport")
		}
		if err := probe(unix.SOCK_RAW); err != nil {
			return t, fmt.Errorf("raw sockets are refused (%w): run with CAP_NET_RAW", err)
		}
		return t, nil
	case Auto, "":
		noKernel := Check(Kernel)
		if noKernel == nil {
			return Kernel, nil
		}
		if noRaw := Check(Raw); noRaw != nil {
			return t, fmt.Errorf("%w; and %w; or use the udp transport, if the peer has RFC 6951", noKernel, noRaw)
		}
		return Raw, nil
	}
	return t, t.UnmarshalText([]byte(t))
}

func probe(socketType int) error {
	fd, err := unix.Socket(unix.AF_INET, socketType|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

// complete fills in the defaults and settles the transport.
func (o *Options) complete() (err error) {
	if o.DeadAfter <= 0 {
		o.DeadAfter = DefaultDeadAfter
	}
	o.Streams = cmp.Or(o.Streams, DefaultStreams)
	if o.Refused == nil {
		o.Refused = func(netip.AddrPort, error) {}
	}
	if o.Transport, err = choose(o.Transport); err != nil {
		return err
	}
	if o.Transport != Kernel && len(o.OtherAddresses)+len(o.LocalAddresses) > 0 {
		return fmt.Errorf("multi-homing needs the kernel transport, and this is %s", o.Transport)
	}
	return nil
}

func resolve(ctx context.Context, address string) (netip.AddrPort, error) {
	host, service, err := net.SplitHostPort(address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	port, err := strconv.ParseUint(service, 10, 16)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%q is not a port number", service)
	}
	ip, err := netip.ParseAddr(cmp.Or(host, "0.0.0.0"))
	if err != nil {
		ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		if err != nil {
			return netip.AddrPort{}, err
		}
		// IPv4 first, as package net does for a single address: "localhost"
		// must mean the same to Dial as it does to a peer's listener.
		ip = ips[0]
		for _, other := range ips {
			if other.Unmap().Is4() {
				ip = other
				break
			}
		}
	}
	return netip.AddrPortFrom(ip.Unmap(), uint16(port)), nil
}
