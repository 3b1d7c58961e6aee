// Package diffserv marks a link's packets, so that a congested backhaul can put them
// first (RFC 2474, TS 36.412 6).
package diffserv

import (
	"fmt"
	"syscall"
)

// MaxCodePoint is the highest differentiated services code point (DSCP).
const MaxCodePoint = 63

// Mark gives all that a socket sends a code point. What a listening socket accepts
// inherits it.
func Mark(fd int, dscp uint8) error {
	if dscp == 0 {
		return nil
	} else if dscp > MaxCodePoint {
		return fmt.Errorf("the DSCP %d is above %d", dscp, MaxCodePoint)
	}
	if err := setField(fd, int(dscp)<<2); err != nil {
		return fmt.Errorf("setting the DSCP: %w", err)
	}
	return nil
}

// Control is Mark for a net.Dialer or a net.ListenConfig.
func Control(dscp uint8) func(network, address string, socket syscall.RawConn) error {
	return func(_, _ string, socket syscall.RawConn) (err error) {
		if closed := socket.Control(func(fd uintptr) { err = Mark(int(fd), dscp) }); closed != nil {
			return closed
		}
		return err
	}
}
