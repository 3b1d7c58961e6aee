package rig

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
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
		if isFree(loopback(port)) && reserve(port) {
			return port
		}
	}
	panic("rig: no port is free on 127.0.0.1; is the loopback interface up?")
}

// FreeAddress is FreePort as HOST:PORT.
func FreeAddress() string { return loopback(FreePort()) }

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }

// reserved keeps the sockets of reserve from the garbage collector.
var reserved sync.Map

// reserve keeps other processes that use FreePort off a port for as long as this one
// lives, since the port may lie unbound for a while, as across a restart.
func reserve(port int) bool {
	if runtime.GOOS != "linux" {
		return true
	}
	socket, err := net.ListenPacket("unixgram", fmt.Sprint("@tocsin-port-", port))
	reserved.Store(port, socket)
	return !errors.Is(err, syscall.EADDRINUSE)
}

func isFree(address string) bool {
	// A child that was forked now would keep these sockets open until its exec.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	tcp, err := net.Listen("tcp", address)
	if err != nil {
		return false
	}
	defer tcp.Close()
	udp, err := net.ListenPacket("udp", address)
	return err == nil && udp.Close() == nil
}
