package backoff

import (
	"errors"
	"net"
	"syscall"
	"testing"

	"github.com/tocsin/tocsin/internal/lab/rig"
)

func TestListenWaitsForItsAddress(t *testing.T) {
	other, err := net.Listen("tcp", rig.FreeAddress()) // which nobody else is given while it lies unbound
	if err != nil {
		t.Fatal(err)
	}
	address, reports := other.Addr().String(), make(chan error, 1000)

	abandoned := Listen(address, func(error) {})
	go abandoned.Close()
	if _, err := abandoned.Accept(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("closed before it was bound, it says %v", err)
	}

	l := Listen(address, func(err error) { reports <- err })
	defer l.Close()
	if err := <-reports; !errors.Is(err, syscall.EADDRINUSE) {
		t.Fatalf("the first try gives %v", err)
	}
	accepted := make(chan error)
	go func() {
		conn, err := l.Accept()
		if err == nil {
			conn.Close()
		}
		accepted <- err
	}()
	if err := <-reports; err == nil {
		t.Fatal("the second try binds a taken address")
	}
	other.Close()
	for err := <-reports; err != nil; {
		err = <-reports
	}
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := <-accepted; err != nil || l.Addr().String() != address {
		t.Errorf("at %v: %v", l.Addr(), err)
	}
}
