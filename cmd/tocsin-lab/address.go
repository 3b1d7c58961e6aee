package main

import (
	"errors"
	"net"
	"net/netip"
	"strings"
)

// addressValue is a flag for HOST:PORT, of which the port may be left out.
type addressValue struct {
	address *string
	usual   string // has the port
}

// hostPort starts a flag at its usual address.
func hostPort(address *string, usual string) *addressValue {
	*address = usual
	return &addressValue{address, usual}
}

func (v *addressValue) String() string { return *v.address }
func (v *addressValue) Type() string   { return "string" }

func (v *addressValue) Set(s string) (err error) {
	*v.address, err = withPort(s, v.usual)
	return err
}

// withPort gives a host that has no port that of the usual address.
func withPort(s, usual string) (string, error) {
	if _, _, err := net.SplitHostPort(s); err == nil || s == "" {
		return s, nil
	}
	host := strings.TrimSuffix(strings.TrimPrefix(s, "["), "]")
	if _, err := netip.ParseAddr(host); err != nil && (strings.ContainsAny(host, ":/ ") || strings.Trim(host, "0123456789") == "") {
		return "", errors.New("want HOST or HOST:PORT, as in " + usual)
	}
	_, port, err := net.SplitHostPort(usual)
	return net.JoinHostPort(host, port), err
}
