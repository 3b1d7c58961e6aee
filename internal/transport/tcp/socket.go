package tcp

import (
	"errors"
	"net"
	"time"
)

// probe has the kernel end a connection whose far host has been gone for
// deadAfter, whether or not that CBC sends KEEP-ALIVE.
func probe(conn *net.TCPConn, deadAfter time.Duration) error {
	const probes = 3
	every := max(time.Second, deadAfter/(2*probes))
	return errors.Join(
		conn.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: max(every, deadAfter-probes*every), Interval: every, Count: probes}),
		limitRetransmission(conn, deadAfter),
	)
}
