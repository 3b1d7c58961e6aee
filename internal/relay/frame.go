package relay

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Protocol is the version of what passes between agent and relay. Every version is
// released: an agent speaks whichever its relay does. Either side skips frames and
// JSON fields that it does not know, so most additions need no new one.
//
// The agent connects to the relay's socket and sends a hello, which gets a welcome.
// Unless the hello attaches to a link, the connection then ends. An agent that attaches
// gets, in this order: frameListening; frameOpened for each pair, with its kept
// messages; frameMissed, if that is so; and the requests that are held. It pings every
// second, and either side closes after 5 s of silence.
const Protocol = 1

type frameType uint8

const (
	frameHello     frameType = 1  // from the agent: a hello
	frameWelcome   frameType = 2  // from the relay: a welcome
	framePing      frameType = 3  // from the agent, and back
	frameListening frameType = 4  // why the link has no listener; empty once it has
	frameOpened    frameType = 5  // a stack is joined to the core: its Addresses
	frameClosed    frameType = 6  // why that ended, or failed
	frameSeen      frameType = 7  // a message that the agent needs to know of
	frameRequest   frameType = 8  // a message that is held until its frameAnswer
	frameMissed    frameType = 9  // why requests were dropped
	frameTapped    frameType = 10 // a copy of a message from the core, or to it
	frameSend      frameType = 11 // from the agent: a message for one side
	frameAnswer    frameType = 12 // from the agent: it ends a request, and may hold a reply
)

// frame is one step of the protocol. Each type uses the fields that it needs. On the
// wire it is a big-endian header and then the data. The header has these octets:
//
//	4  length of the data
//	1  type
//	1  side: 0 the stack, 1 the core
//	2  SCTP stream
//	4  payload protocol
//	4  pair
//	4  request
//	8  when the message arrived, in nanoseconds of CLOCK_MONOTONIC
type frame struct {
	kind    frameType
	side    Side   // whom the message is from, or in a frameSend for
	pair    uint32 // which of the link's pairs
	request uint32
	at      time.Time // when the message arrived
	sctp.Message
}

const (
	headerSize = 28
	maxData    = sctp.MaxMessage
	// frameCost is how much more than its data a frame counts for in a queue.
	frameCost = 128
)

func (f frame) cost() int { return len(f.Data) + frameCost }

// peerDead is the PPID of a fault that is a peer's silence. What was sent to that peer
// of late may never have reached it.
const peerDead = 1

func faultFrame(kind frameType, pair uint32, why error) frame {
	f := frame{kind: kind, pair: pair}
	if why != nil {
		f.Data = []byte(why.Error())
	}
	if errors.Is(why, sctp.ErrDead) {
		f.PPID = peerDead
	}
	return f
}

// fault undoes faultFrame.
func (f frame) fault() error {
	if len(f.Data) == 0 {
		return nil
	}
	return fault{string(f.Data), f.PPID == peerDead}
}

type fault struct {
	text string
	dead bool
}

func (f fault) Error() string        { return f.text }
func (f fault) Is(target error) bool { return f.dead && target == sctp.ErrDead }

func jsonFrame[T hello | welcome | Addresses](kind frameType, pair uint32, v T) frame {
	data, _ := json.Marshal(v) // none of the three can fail
	return frame{kind: kind, pair: pair, Message: sctp.Message{Data: data}}
}

// hello opens a session. With Links it sets the relay's links, with Attach it
// makes the session that link's agent, and with neither it only asks for a welcome.
type hello struct {
	Protocol int     `json:"protocol"` // the highest that the agent speaks
	Links    *[]Spec `json:"links,omitempty"`
	Strict   bool    `json:"strict,omitempty"` // change nothing unless every new link can listen
	Attach   *Spec   `json:"attach,omitempty"`
	Tap      bool    `json:"tap,omitempty"`
}

type welcome struct {
	Protocol int       `json:"protocol"` // the one that the session uses
	Release  string    `json:"release"`
	Started  time.Time `json:"started"`
	Error    string    `json:"error,omitempty"`
}

// Addresses are those of a stack's connection, and of the core's that it is joined to.
type Addresses struct {
	Stack     netip.AddrPort `json:"stack"`
	Local     netip.AddrPort `json:"local"` // ours, towards the core
	Core      netip.AddrPort `json:"core"`
	Transport string         `json:"transport"` // towards the core
}

// monotonic reads the one clock that two processes share and nobody sets.
func monotonic() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // every kernel has this clock
	return time.Duration(now.Nano())
}

func (f frame) append(b []byte) []byte {
	var at time.Duration
	if !f.at.IsZero() {
		at = monotonic() - time.Since(f.at)
	}
	b = binary.BigEndian.AppendUint32(b, uint32(len(f.Data)))
	b = append(b, byte(f.kind), byte(f.side))
	b = binary.BigEndian.AppendUint16(b, f.Stream)
	b = binary.BigEndian.AppendUint32(b, f.PPID)
	b = binary.BigEndian.AppendUint32(b, f.pair)
	b = binary.BigEndian.AppendUint32(b, f.request)
	b = binary.BigEndian.AppendUint64(b, uint64(at))
	return append(b, f.Data...)
}

func readFrame(r io.Reader) (f frame, err error) {
	var h [headerSize]byte
	if _, err := io.ReadFull(r, h[:]); err != nil {
		return f, err
	}
	size := binary.BigEndian.Uint32(h[0:])
	if size > maxData {
		return f, fmt.Errorf("a frame of %d octets is above the limit of %d", size, maxData)
	}
	f = frame{
		kind: frameType(h[4]), side: Side(h[5]),
		pair: binary.BigEndian.Uint32(h[12:]), request: binary.BigEndian.Uint32(h[16:]),
		Message: sctp.Message{Stream: binary.BigEndian.Uint16(h[6:]), PPID: binary.BigEndian.Uint32(h[8:]), Data: make([]byte, size)},
	}
	if at := time.Duration(binary.BigEndian.Uint64(h[20:])); at != 0 {
		f.at = time.Now().Add(min(at-monotonic(), 0))
	}
	_, err = io.ReadFull(r, f.Data)
	return f, err
}

func readJSON[T hello | welcome](r io.Reader, kind frameType) (v T, err error) {
	f, err := readFrame(r)
	if err != nil {
		return v, err
	}
	if f.kind != kind {
		return v, fmt.Errorf("the session opened with frame type %d, not %d", f.kind, kind)
	}
	return v, json.Unmarshal(f.Data, &v)
}
