package config

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// splitAddress reads HOST:PORT, or a HOST alone, which has the default port.
func splitAddress(s string, defaultPort uint16) (host string, port uint16, err error) {
	if strings.Contains(s, "://") {
		return "", 0, fmt.Errorf("%q is a URL; write only HOST:PORT", s)
	}
	if !strings.Contains(s, ":") || strings.HasSuffix(s, "]") {
		return strings.Trim(s, "[]"), defaultPort, nil
	}
	host, digits, err := net.SplitHostPort(s)
	if err != nil {
		return "", 0, fmt.Errorf("%q is not HOST:PORT; an IPv6 address needs brackets and quotes, as in \"[::1]:%d\"", s, defaultPort)
	}
	n, err := parseNumber(digits, 0, 0xffff)
	if err != nil {
		return "", 0, fmt.Errorf("the port of %q: %w", s, err)
	}
	return host, uint16(n), nil
}

func parseIP(s string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(s)
	if err != nil && strings.Contains(err.Error(), "leading zero") {
		return ip, fmt.Errorf("%q has a leading zero, which some programs read as octal; leave it out", s)
	} else if err != nil || strings.ContainsAny(ip.Zone(), "[]/") {
		return ip, fmt.Errorf("%q is not an IP address", s)
	}
	return ip.Unmap(), nil
}

func ipAddress(p *netip.Addr) scalar { return typed(p, parseIP, netip.Addr.String) }

// listenAddress takes no host names, since whether it is loopback must not
// depend on a name server.
func listenAddress(p *netip.AddrPort, defaultPort uint16) scalar {
	return typed(p, func(s string) (netip.AddrPort, error) {
		host, port, err := splitAddress(s, defaultPort)
		if err != nil {
			return netip.AddrPort{}, err
		}
		switch strings.ToLower(host) {
		case "":
			host = "0.0.0.0"
		case "localhost":
			host = "127.0.0.1"
		}
		ip, err := parseIP(host)
		if err != nil {
			err = fmt.Errorf("%w; want IP:PORT, as in 127.0.0.1:%d", err, defaultPort)
		}
		return netip.AddrPortFrom(ip, port), err
	}, netip.AddrPort.String).printedIf(p.IsValid())
}

func peerAddress(p *string, defaultPort uint16) scalar {
	return typed(p, func(s string) (string, error) { return parsePeer(s, defaultPort) }, verbatim)
}

// parsePeer gives HOST:PORT in one spelling, so that equal addresses compare equal.
func parsePeer(s string, defaultPort uint16) (string, error) {
	host, port, err := splitAddress(s, defaultPort)
	switch {
	case err != nil:
		return "", err
	case host == "":
		return "", fmt.Errorf("%q has no host; want HOST:PORT", s)
	case port == 0:
		return "", fmt.Errorf("%q has no port to connect to; want HOST:PORT", s)
	case strings.Contains(host, ":") || strings.Trim(host, "0123456789.") == "":
		ip, err := parseIP(host)
		return netip.AddrPortFrom(ip, port).String(), err
	}
	host = strings.ToLower(host)
	if strings.Trim(host, "abcdefghijklmnopqrstuvwxyz0123456789.-_") != "" {
		return "", fmt.Errorf("%q is neither an IP address nor a host name", host)
	}
	return net.JoinHostPort(host, strconv.Itoa(int(port))), nil
}

// network is an allow-list's entry: an address or a prefix.
func network(p *netip.Prefix) scalar {
	return typed(p, func(s string) (netip.Prefix, error) {
		address, length, isPrefix := strings.Cut(s, "/")
		ip, err := parseIP(address)
		if err != nil {
			return netip.Prefix{}, fmt.Errorf("%w; want an address or a prefix, as in 192.0.2.7 or 192.0.2.0/24", err)
		}
		bits := int64(ip.BitLen())
		if isPrefix {
			if bits, err = parseNumber(length, 0, bits); err != nil {
				return netip.Prefix{}, fmt.Errorf("the prefix length of %q: %w", s, err)
			}
		}
		prefix := netip.PrefixFrom(ip, int(bits))
		if prefix != prefix.Masked() {
			return prefix, fmt.Errorf("%s could mean one host or its whole network; write %v or %v", s, ip, prefix.Masked())
		}
		return prefix, nil
	}, netip.Prefix.String)
}

func socket(p *Socket) scalar {
	return scalar{
		parse: func(r *reader, s string) (err error) {
			kind, address, _ := strings.Cut(s, ":")
			switch kind = strings.ToLower(kind); {
			case kind == "unix" && strings.HasPrefix(address, "@"): // Linux's abstract namespace
			case kind == "unix" && address != "":
				address, err = r.absolute(address)
			case kind == "tcp":
				address, err = parsePeer(address, 0)
			default:
				err = fmt.Errorf("%q is neither unix:PATH nor tcp:HOST:PORT", s)
			}
			*p = Socket{kind, address}
			return err
		},
		format: func() string {
			if p.Network == "" {
				return ""
			}
			return p.Network + ":" + p.Address
		},
	}
}
