//go:build !linux

package cbsp

import (
	"net"
	"time"
)

// limitRetransmission leaves the system's own limit in force.
func limitRetransmission(*net.TCPConn, time.Duration) error { return nil }
