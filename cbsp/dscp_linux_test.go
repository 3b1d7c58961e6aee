package cbsp

import (
	"net"
	"syscall"
	"testing"
)

func TestAcceptedConnectionsCarryTheCodePoint(t *testing.T) {
	l := newBSC(t, LinkConfig{Listen: "127.0.0.1:0", DSCP: 46})
	defer l.Close()
	l.dial()
	conn, err := l.listener.Accept()
	socket, _ := newCentre(t, conn, err).Conn.(*net.TCPConn).SyscallConn()
	_ = socket.Control(func(fd uintptr) {
		if tos, err := syscall.GetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_TOS); tos != 46<<2 {
			t.Errorf("the field is %#x: %v", tos, err)
		}
	})
}
