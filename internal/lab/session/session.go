// Package session is what the bench's commands share while it runs: the link to a
// BSC and an RNC, a pool of MMEs, the handsets, and a memory of what was sent. Each opens when
// a command first needs it, and lasts for one command or for a whole scenario.
package session

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Peers says where the equipment under test is.
type Peers struct {
	BSC     string // to connect to, unless CBC is set
	CBC     string // to listen on, for a BSC that connects
	Dialect cbsp.Dialect
	TLS     *tls.Config

	RNC     string // to connect to, unless Gateway is set
	Gateway string // to listen on, for a home NodeB
	Reports string // to listen on, for an RNC's RESTART and FAILURE

	MMEs      []string // to listen on, one for each MME of the pool
	Transport sctp.Transport
	// UDPPort is the first MME's port for SCTP over UDP, and the others count up
	// from it. Zero gives each the number of its SCTP port.
	UDPPort uint16
	Allow   []netip.Prefix // the eNBs and HNBs that may connect; by default loopback

	// Timeout bounds each wait for a peer to connect or to answer.
	Timeout time.Duration
}

// Session is for one goroutine.
type Session struct {
	Peers   Peers
	Serials Serials
	Air     *Air // nil unless something listens

	listener *cbc.Listener
	bsc      *cbc.Conn
	rnc      rnc
	pool     []*member
	sent     []*Sent
}

// maxSent is how many messages a session remembers.
const maxSent = 1024

// Sent is a message that the session asked for.
type Sent struct {
	cbs.Reference
	Radio         handset.Radio
	Primary, Text bool // the parts it has
	Channel       cbs.Channel
	Cells         []cbsp.CellID `json:",omitempty"` // where it went on GSM
	Areas         []cbs.SAI     `json:",omitempty"` // and on UMTS
	At            time.Time
	// Counted is the highest count of broadcasts that a reply has given for a cell.
	Counted int
}

// ErrNoSuchMessage marks a refused kill that has left nothing on air, as no cell gave
// any other cause. It is scenario.ErrUnmet.
var ErrNoSuchMessage = scenario.Unmet("it has no such message")

// Remember notes a message that is about to be sent.
func (s *Session) Remember(m Sent) {
	m.At = time.Now()
	s.sent = append(s.sent[max(0, len(s.sent)-maxSent+1):], &m)
	if s.Air != nil {
		s.Air.forget(m)
	}
}

// Retract forgets the last message, which no cell took.
func (s *Session) Retract() { s.sent = s.sent[:len(s.sent)-1] }

// Latest returns the last message sent that matches, or nil. An empty radio and
// nil pointers match anything.
func (s *Session) Latest(radio handset.Radio, id *cbs.MessageID, serial *cbs.SerialNumber) *Sent {
	for _, m := range slices.Backward(s.sent) {
		if (radio == "" || radio == m.Radio) && (id == nil || *id == m.ID) && (serial == nil || *serial == m.Serial) {
			return m
		}
	}
	return nil
}

// Parts returns the versions of m that last had a primary notification and a text.
// On GSM each is written by itself, and stays on air when the other is replaced.
func (s *Session) Parts(m Sent) (primary, text Sent) {
	primary, text = m, m
	for _, other := range slices.Backward(s.sent) {
		if other.Radio != m.Radio || !other.SameMessage(m.Reference) {
			continue
		}
		if other.Primary && !primary.Primary {
			primary = *other
		}
		if other.Text && !text.Text {
			text = *other
		}
	}
	return primary, text
}

func (s *Session) noteCount(radio handset.Radio, r cbs.Reference, count uint16) {
	if m := s.Latest(radio, &r.ID, &r.Serial); m != nil {
		m.Counted = max(m.Counted, int(count))
	}
}

// late words a timeout for a person, and leaves any other error as it is.
func (s *Session) late(err error, format string, args ...any) error {
	if !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return fmt.Errorf("%s within %v", fmt.Sprintf(format, args...), s.Peers.Timeout)
}

// Close ends every link. What was sent stays on air.
func (s *Session) Close() {
	s.dropBSC()
	s.rnc.close()
	if s.listener != nil {
		s.listener.Close()
	}
	for _, m := range s.pool {
		m.Close()
	}
	if s.Air != nil {
		s.Air.Close()
	}
}
