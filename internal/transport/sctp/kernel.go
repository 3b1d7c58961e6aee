package sctp

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"

	ksctp "github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

// kernelConn is a Conn on a one-to-one socket (RFC 6458 4). The socket does not
// block and is in Go's poller, which the library's own connections are not:
// they have no deadlines, and Close does not unblock them.
type kernelConn struct {
	file          *os.File
	raw           syscall.RawConn
	local, remote netip.AddrPort
	streams       uint16

	stopped context.Context // says why Read and Write fail
	stop    context.CancelCauseFunc

	closing sync.Once
	reading sync.Mutex
	piece   [8192]byte
	control [128]byte
}

// newKernelConn takes over a socket, and waits until its association is up.
// It is told the peer, since getpeername gives the last of a multi-homed peer's
// addresses and not the primary one.
func newKernelConn(ctx context.Context, file *os.File, peer netip.AddrPort, o Options) (*kernelConn, error) {
	c := &kernelConn{file: file, remote: peer}
	c.stopped, c.stop = context.WithCancelCause(context.Background())
	c.raw, _ = file.SyscallConn() // fails only for a nil file
	keep := context.AfterFunc(ctx, c.Abort)
	var err error
	for err == nil && c.streams == 0 {
		_, _, err = c.receive()
	}
	if err == nil {
		err = control(file, func(fd int) error {
			local, err := unix.Getsockname(fd)
			c.local = addrPort(local)
			return err
		})
	}
	if !keep() || err != nil {
		c.Abort()
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	go c.watch(o.DeadAfter)
	return c, nil
}

func (c *kernelConn) Transport() Transport       { return Kernel }
func (c *kernelConn) Streams() uint16            { return c.streams }
func (c *kernelConn) LocalAddr() netip.AddrPort  { return c.local }
func (c *kernelConn) RemoteAddr() netip.AddrPort { return c.remote }

// Read gathers pieces until MSG_EOR, which the library's SCTPRead hides.
func (c *kernelConn) Read() (Message, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	var whole bytes.Buffer
	for c.stopped.Err() == nil {
		m, last, err := c.receive()
		switch {
		case errors.Is(err, io.EOF):
			c.stop(err)
		case err != nil:
			c.abort(err)
		case whole.Len()+len(m.Data) > MaxMessage:
			c.abort(fmt.Errorf("from the peer: %w", ErrTooLarge))
		default:
			whole.Write(m.Data)
			if last {
				m.Data = whole.Bytes()
				return m, nil
			}
		}
	}
	return Message{}, context.Cause(c.stopped)
}

// receive reads a piece of a message into c.piece, or deals with a notification
// and returns no data.
func (c *kernelConn) receive() (m Message, last bool, err error) {
	var n, controlSize, flags int
	if closed := c.raw.Read(func(fd uintptr) bool {
		n, controlSize, flags, _, err = unix.Recvmsg(int(fd), c.piece[:], c.control[:], 0)
		return !errors.Is(err, unix.EAGAIN)
	}); closed != nil {
		return Message{}, false, closed
	}
	switch {
	case err != nil:
		return Message{}, false, reason(err)
	case n == 0:
		return Message{}, false, io.EOF
	case flags&ksctp.MSG_NOTIFICATION != 0:
		return Message{}, false, c.notice(c.piece[:n])
	}
	m.Data = c.piece[:n]
	if info := c.control[:controlSize]; len(info) >= unix.CmsgLen(12) { // struct sctp_sndrcvinfo
		info = info[unix.CmsgLen(0):]
		m.Stream, m.PPID = binary.NativeEndian.Uint16(info), be.Uint32(info[8:])
	}
	return m, flags&unix.MSG_EOR != 0, nil
}

// notice deals with a struct sctp_assoc_change (RFC 6458 6.1.1).
func (c *kernelConn) notice(b []byte) error {
	var change struct {
		ksctp.NotificationHeader
		State             ksctp.SCTPState
		Error, OutStreams uint16
	}
	if _, err := binary.Decode(b, binary.NativeEndian, &change); err != nil {
		return err
	}
	switch change.State {
	case ksctp.SCTP_COMM_UP:
		c.streams = change.OutStreams
		return nil
	case ksctp.SCTP_SHUTDOWN_COMP:
		return io.EOF
	case ksctp.SCTP_RESTART:
		// The kernel would carry on, and give the new peer answers meant for
		// the old. The abort that follows makes the peer dial afresh.
		return ErrRestarted
	}
	return control(c.file, func(fd int) error {
		if errno, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR); errno != 0 {
			return reason(unix.Errno(errno))
		}
		return ErrAborted
	})
}

func reason(err error) error {
	switch {
	case errors.Is(err, unix.ETIMEDOUT):
		return ErrDead
	case errors.Is(err, unix.ECONNRESET), errors.Is(err, unix.ECONNABORTED):
		return ErrAborted
	}
	return err
}

func (c *kernelConn) Write(m Message) (err error) {
	if err := m.check(c.streams); err != nil {
		return err
	}
	info := ksctp.SndRcvInfo{Stream: m.Stream, PPID: m.PPID}
	if closed := c.raw.Write(func(fd uintptr) bool {
		_, err = ksctp.NewSCTPConn(int(fd), nil).SCTPWrite(m.Data, &info)
		return !errors.Is(err, unix.EAGAIN)
	}); closed != nil {
		err = closed
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EMSGSIZE):
		return fmt.Errorf("a message of %d octets is above the socket's buffer: raise net.core.wmem_max to %d", len(m.Data), MaxMessage/2)
	}
	// Read is left to learn of the end by itself, after what arrived before it.
	return cmp.Or(context.Cause(c.stopped), reason(err))
}

func (c *kernelConn) Close() (err error) {
	c.closing.Do(func() { err = c.shutDown() })
	return err
}

func (c *kernelConn) shutDown() error {
	c.stop(net.ErrClosed)
	if c.file.SetDeadline(time.Unix(1, 0)) != nil {
		return nil // it was aborted
	}
	c.reading.Lock()
	defer c.reading.Unlock()
	// Closing with anything unread would abort, so read on until the end.
	_ = control(c.file, func(fd int) error { return unix.Shutdown(fd, unix.SHUT_WR) }) // it may have ended
	err := c.file.SetReadDeadline(time.Now().Add(closeWithin))
	for err == nil {
		_, _, err = c.receive()
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.Abort()
		return errCloseTimeout
	}
	c.file.Close()
	return nil
}

func (c *kernelConn) Abort() { c.abort(net.ErrClosed) }

func (c *kernelConn) abort(why error) {
	c.stop(why)
	abortSocket(c.file)
}

func abortSocket(file *os.File) {
	_ = control(file, func(fd int) error { // it may be closed already
		return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	})
	file.Close()
}

// watch finds a dead peer by its silence. The kernel sends the heartbeats, but
// its own verdict comes after a count of errors, whose duration depends on the
// traffic and on the number of paths.
func (c *kernelConn) watch(deadAfter time.Duration) {
	const looks = 5
	timer := time.NewTimer(deadAfter)
	defer timer.Stop()
	var before uint64
	for silent := 0; ; {
		var now uint64
		if control(c.file, func(fd int) (err error) { now, err = packetsReceived(fd); return err }) != nil {
			return // the association has ended, and Read will say why
		}
		if silent++; now != before {
			silent, before = 0, now
		}
		if silent == looks {
			c.abort(ErrDead)
			return
		}
		timer.Reset(deadAfter * 4 / 25) // so that one look more still fits
		select {
		case <-c.stopped.Done():
			return
		case <-timer.C:
		}
	}
}
