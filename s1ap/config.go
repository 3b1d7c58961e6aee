package s1ap

import (
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Config describes the link to one MME.
type Config struct {
	MME Endpoint

	// OtherAddresses are more addresses of a multi-homed MME, and LocalAddresses
	// are ours. Only the kernel transport takes either.
	OtherAddresses, LocalAddresses []netip.Addr

	// Relay, if it has an address, is where the cell's own eNB stack connects in
	// place of the MME. Allow holds the networks that may; if it is empty,
	// loopback only.
	Relay Endpoint
	Allow []netip.Prefix

	// Setup is who this eNB is. Inline, it is not sent, and the stack's own
	// request is compared with it.
	Setup S1SetupRequest

	// AnyPagingCycle leaves the paging cycle out of that comparison.
	AnyPagingCycle bool

	// DeadAfter is how long a peer may leave heartbeats unanswered, or a message
	// waiting for room. The default is 15 s.
	DeadAfter time.Duration

	// DSCP marks the packets to the MME (TS 36.412 6), from 0 to 63.
	DSCP uint8

	// Tap, if set, is shown each PDU that is sent to the MME or comes from it. It
	// is called from several goroutines, and must not block or change the octets.
	Tap func(from, to netip.AddrPort, pdu []byte)

	// Log, if set, hears of every change of state, and of every faulty message. Its
	// fields should say which link this is.
	Log logrus.FieldLogger
}

// Endpoint is where and how SCTP is dialled, or listened for.
type Endpoint struct {
	Address   string // HOST:PORT
	Transport string // "auto" (the default), "kernel", "raw" or "udp"
	// UDPPort carries the udp transport (RFC 6951). The default is 9899 for an MME,
	// and the port of Address for a relay.
	UDPPort uint16
}

func (e Endpoint) options(deadAfter time.Duration) sctp.Options {
	return sctp.Options{Transport: sctp.Transport(e.Transport), UDPPort: e.UDPPort, DeadAfter: deadAfter}
}
