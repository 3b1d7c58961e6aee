package rig

import (
	"fmt"
	"math/rand/v2"
	"net"
	"sync/atomic"
)

// Ports come from below the kernel's ephemeral range, so that no outgoing
// connection takes one between the check and its use.
const firstPort, portCount = 10000, 22000

var (
	portStart = rand.IntN(portCount)
	portsUsed atomic.Int32
)

// FreePort returns a loopback port that is free for both TCP and UDP, and that
// this process has not lately been given.
func FreePort() int {
	for range portCount {
		port := firstPort + (portStart+int(portsUsed.Add(1)))%portCount
		if isFree(loopback(port)) {
			return port
		}
	}
	panic("rig: no port is free on 127.0.0.1; is the loopback interface up?")
}

// FreeAddress is FreePort as HOST:PORT.
func FreeAddress() string { return loopback(FreePort()) }

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }

func isFree(address string) bool {
	tcp, err := net.Listen("tcp", address)
	if err != nil {
		return false
	}
	defer tcp.Close()
	udp, err := net.ListenPacket("udp", address)
	return err == nil && udp.Close() == nil
}
