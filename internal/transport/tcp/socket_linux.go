package tcp

import (
	"errors"
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// limitRetransmission covers the time when data is unacknowledged: TCP sends no
// probes then, and would try for a quarter of an hour.
func limitRetransmission(conn *net.TCPConn, limit time.Duration) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) {
		err = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds()))
	})
	return errors.Join(controlErr, err)
}

// writeNow writes as much as the socket takes without waiting.
func writeNow(conn *net.TCPConn, octets []byte) (n int) {
	if raw, err := conn.SyscallConn(); err == nil {
		// An error will come again, to the writer that gets what is left.
		_ = raw.Control(func(fd uintptr) { n, _ = unix.Write(int(fd), octets) })
	}
	return max(n, 0)
}
