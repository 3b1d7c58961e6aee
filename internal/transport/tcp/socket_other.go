//go:build !linux

package tcp

import (
	"net"
	"time"
)

// limitRetransmission leaves the system's own limit in force.
func limitRetransmission(*net.TCPConn, time.Duration) error { return nil }

// writeNow leaves everything to the peer's writer.
func writeNow(*net.TCPConn, []byte) int { return 0 }
