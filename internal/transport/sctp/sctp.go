// Package sctp carries whole messages over an SCTP association (RFC 9260),
// whether or not the kernel has SCTP: many boards' kernels do not.
//
// The kernel transport uses the kernel's stack. The raw and udp transports run
// a stack in this process, over IP and over UDP (RFC 6951). All three behave
// alike: messages keep their order within a stream, a silent peer is given up
// after a set time, and a peer that restarts ends its old association.
//
// That stack is our own because pion/sctp is written for WebRTC: it checks no
// verification tags, reads no packet above 8192 octets, and would take a twentieth
// of the binary's size budget. It serves as a peer in the tests.
package sctp

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/tocsin/tocsin/internal/transport/allow"
)

// Transport is a way of speaking SCTP. The zero value means Auto.
type Transport string

// The transports.
const (
	Auto   Transport = "auto"   // Kernel, else Raw
	Kernel Transport = "kernel" // the kernel's SCTP
	Raw    Transport = "raw"    // our own over IP, for a kernel without SCTP; needs CAP_NET_RAW
	UDP    Transport = "udp"    // our own over UDP (RFC 6951); the peer must do the same
)

// UnmarshalText accepts the name of a transport.
func (t *Transport) UnmarshalText(text []byte) error {
	switch name := Transport(text); name {
	case Auto, Kernel, Raw, UDP:
		*t = name
		return nil
	}
	return fmt.Errorf("%q is not a transport; use auto, kernel, raw or udp", text)
}

// Limits and defaults.
const (
	// MaxMessage is the size of the largest message, in either direction.
	MaxMessage = 1 << 20
	// DefaultUDPPort is the registered port for SCTP over UDP.
	DefaultUDPPort = 9899
	// DefaultDeadAfter is the default for Options.DeadAfter.
	DefaultDeadAfter = 15 * time.Second
	// DefaultStreams is the default for Options.Streams.
	DefaultStreams = 64

	closeWithin = time.Second
)

var errCloseTimeout = fmt.Errorf("the peer did not finish the shutdown within %v, so it was aborted", closeWithin)

// Why an association ended, besides io.EOF for the peer's graceful shutdown
// and net.ErrClosed for our own Close or Abort.
var (
	ErrAborted   = errors.New("the peer aborted the association")
	ErrDead      = errors.New("the peer stopped answering")
	ErrRestarted = errors.New("the peer restarted")
	// ErrTooLarge from Write leaves the association as it was.
	ErrTooLarge = fmt.Errorf("the message is above %d octets", MaxMessage)
)

// Options are the settings of Dial and Listen. The zero value is usable.
type Options struct {
	Transport Transport
	// UDPPort is, for the udp transport, the peer's UDP port when dialling
	// (default DefaultUDPPort), and our own when listening (default: the same
	// number as the SCTP port).
	UDPPort uint16
	// DeadAfter bounds how long a silent peer goes unnoticed, and also how long
	// Dial tries.
	DeadAfter time.Duration
	// Streams is the number of streams offered in each direction.
	Streams uint16
	// DSCP marks the packets that we send.
	DSCP uint8
	// OtherAddresses are more addresses of a multi-homed peer, for Dial.
	// LocalAddresses are ours; for Listen, besides the one listened on. Only
	// the kernel transport takes either.
	OtherAddresses, LocalAddresses []netip.Addr
	// Allow says who may connect to a listener; nil admits loopback only.
	Allow *allow.List
	// Refused, if set, is told of each peer that a listener turns away. It
	// must not block.
	Refused func(peer netip.AddrPort, why error)
}

// Message is one SCTP user message.
type Message struct {
	Stream uint16
	PPID   uint32 // payload protocol identifier; 18 is S1AP
	Data   []byte // never empty
}

// Conn is an association. Its methods may be called at the same time. However
// it ends, call Close or Abort to free it.
type Conn interface {
	// Read waits for the next message, whose Data the caller then owns. Once
	// the association has ended and all that arrived is read, it says why.
	Read() (Message, error)
	// Write queues a message and does not keep its Data. It waits while the
	// send buffer is full.
	Write(Message) error
	// Close unblocks Read and Write, delivers what is queued and shuts down
	// gracefully. After a second it aborts instead.
	Close() error
	// Abort unblocks Read and Write, drops what is queued and sends ABORT.
	Abort()
	// Streams is the number of outgoing streams that the peer agreed to.
	Streams() uint16
	// LocalAddr and RemoteAddr give IP addresses with SCTP ports.
	LocalAddr() netip.AddrPort
	RemoteAddr() netip.AddrPort
	// Transport is the one in use, never Auto.
	Transport() Transport
}

// Listener accepts associations from allowed peers.
type Listener interface {
	// Accept waits for an association, and returns net.ErrClosed after Close.
	Accept() (Conn, error)
	// Close stops listening. Associations already accepted carry on, and keep
	// the port in use until they end.
	Close() error
	// Addr is the IP address and SCTP port listened on. With port 0 and no
	// UDPPort, the udp transport picks a free number and uses it for both.
	Addr() netip.AddrPort
}

// check refuses what no association with that many streams can send.
func (m Message) check(streams uint16) error {
	switch {
	case len(m.Data) == 0:
		return errors.New("SCTP cannot carry an empty message")
	case len(m.Data) > MaxMessage:
		return ErrTooLarge
	case m.Stream >= streams:
		return fmt.Errorf("there is no stream %d: the peer agreed to %d streams", m.Stream, streams)
	}
	return nil
}
