package cbsp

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
