package abis

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

func unhex(s string) []byte {
	octets, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return octets
}

const (
	si4      = "0c11 0180 1e04 2717 41061c00f11000174700e504006430e3662b2b2b2b2b2b"
	etwsStop = "0c7f 0190 2a00"
)

// network stands in for TCP on both sides of the relay, inside a synctest bubble.
type network struct {
	toBSC  chan net.Conn
	toUs   chan net.Conn
	closed context.Context
	close  func()
	parts  sync.WaitGroup
}

func newNetwork(t *testing.T) *network {
	n := &network{toBSC: make(chan net.Conn, 1), toUs: make(chan net.Conn)}
	n.closed, n.close = context.WithCancel(context.Background())
	t.Cleanup(func() { n.close(); n.parts.Wait() })
	return n
}

func (n *network) Addr() netip.AddrPort { return netip.AddrPort{} }
func (n *network) Close() error         { n.close(); return nil }

func (n *network) Accept() (sctp.Conn, error) {
	select {
	case conn := <-n.toUs:
		return relay.IPA(conn), nil
	case <-n.closed.Done():
		return nil, net.ErrClosed
	}
}

func (n *network) radio(c Config) *Radio {
	r, err := newRadio(c)
	if err != nil {
		panic(err)
	}
	r.port = relay.Over(relay.Abis("", "", nil), nil, n, func(context.Context) (sctp.Conn, error) {
		near, far := net.Pipe()
		n.toBSC <- far
		return relay.IPA(near), nil
	})
	return r
}

// trx is both ends of one RSL link. Each keeps what it hears.
type trx struct{ bts, bsc *end }

// connect is for one TRX at a time, and returns nil if the relay has stopped.
func (n *network) connect(onCommand func(rsl.Message)) *trx {
	near, far := net.Pipe()
	select {
	case n.toUs <- far:
	case <-n.closed.Done():
		return nil
	}
	return &trx{n.newEnd(near, onCommand), n.newEnd(<-n.toBSC, nil)}
}

func identity(unit string) rsl.Frame {
	return rsl.NewFrame(0xfe, fmt.Appendf(nil, "\x05\x00%c\x08%s\x00", len(unit)+2, unit))
}

// end is one end of a link. It reads and writes at once, as a socket would.
type end struct {
	conn   net.Conn
	stream rsl.Stream
	out    chan rsl.Frame
	gone   chan struct{}

	mu    sync.Mutex
	heard []rsl.Frame
}

func (n *network) newEnd(conn net.Conn, onMessage func(rsl.Message)) *end {
	e := &end{conn: conn, out: make(chan rsl.Frame, 1000), gone: make(chan struct{})}
	n.parts.Go(func() {
		defer close(e.gone)
		for {
			frame, err := rsl.ReadFrame(conn, new(bytes.Buffer))
			if err != nil {
				return
			}
			e.mu.Lock()
			e.heard = append(e.heard, frame)
			e.mu.Unlock()
			if m := frame.Message(); m != nil && onMessage != nil {
				onMessage(m)
			}
		}
	})
	n.parts.Go(func() {
		for {
			select {
			case frame := <-e.out:
				_, _ = conn.Write(frame)
			case <-e.gone:
				return
			}
		}
	})
	return e
}

func (e *end) say(message string) { e.out <- rsl.NewFrame(e.stream, unhex(message)) }

// take returns what was heard since it was last called.
func (e *end) take() (frames []rsl.Frame) {
	e.mu.Lock()
	defer e.mu.Unlock()
	frames, e.heard = e.heard, nil
	return frames
}

func (e *end) isGone() bool {
	select {
	case <-e.gone:
		return true
	default:
		return false
	}
}

// bts behaves as OsmoBTS 1.5 does, and also takes single blocks. It comes back by
// itself when its link is lost.
type bts struct {
	hal.GSMCell
	unit string
	air  hal.Tap

	mu sync.Mutex
	quirks
	link   *trx
	queues [2][][4][]byte // of pages, as blocks
	blocks [2][][]byte    // of a page that is coming one by one
	etws   []byte
}

type quirks struct {
	target, hysteresis int
	mute               bool          // sends no load indications
	frozen             bool          // does nothing at all
	drift              time.Duration // in each multiframe
	refuses            func(rsl.Message) bool
}

func (b *bts) change(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

func (b *bts) crash() { b.change(func() { b.link.bts.conn.Close() }) }

func (b *bts) run(n *network, phase time.Duration) {
	for time.Sleep(phase); ; time.Sleep(3 * time.Second) {
		link := n.connect(b.obey)
		if link == nil {
			return
		}
		b.change(func() { b.link, b.queues, b.blocks = link, [2][][4][]byte{}, [2][][]byte{} })
		link.bts.out <- identity(b.unit)
		time.Sleep(time.Millisecond)
		link.bsc.say(si4)
		var page [4][]byte
		for multiframe := 1003; !link.bts.isGone(); multiframe++ {
			pause := cbs.GSMDuration(cbs.Multiframe)
			b.change(func() { b.transmit(multiframe, &page); pause += b.drift })
			time.Sleep(pause)
		}
	}
}

func (b *bts) transmit(multiframe int, page *[4][]byte) {
	if b.frozen {
		*page = [4][]byte{}
		return
	}
	header := gsmtap.Header{Channel: gsmtap.PCH, ARFCN: b.ARFCN, Frame: uint32(multiframe * cbs.Multiframe)}
	if b.etws != nil {
		n := multiframe % 4
		b.air(header.Append(nil, slices.Concat(unhex("1506210001f02b"), []byte{"\xa4\xb2\xb3\xb4"[n], 0x70}, b.etws[14*n:14*n+14])))
	}
	if !b.CBCH {
		return
	}
	if channel := multiframe / 4 % 2; multiframe%4 == 0 {
		if *page = [4][]byte{}; len(b.queues[channel]) > 0 {
			*page, b.queues[channel] = b.queues[channel][0], b.queues[channel][1:]
		}
		b.indicate(channel)
	}
	if header.Channel = gsmtap.CBCH; page[0] != nil {
		b.air(header.Append(nil, page[multiframe%4]))
	}
}

func (b *bts) indicate(channel int) {
	excess := len(b.queues[channel]) - b.target
	if b.mute || max(excess, -excess) < b.hysteresis {
		return
	}
	info := -excess
	if excess >= 0 {
		info = 0x80 | excess
	}
	b.link.bts.say(fmt.Sprintf("0c1e 0130 2d%02x %s", info, []string{"", "2e01"}[channel]))
}

func (b *bts) obey(m rsl.Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.refuses != nil && b.refuses(m) {
		b.link.bts.say(fmt.Sprintf("101c 1a0168 1c%02x 01%02x 26%02x%x", m[1], m[3], len(m), []byte(m)))
		return
	}
	enqueue := func(channel int, page [4][]byte) {
		b.queues[channel] = append(b.queues[channel], page)
		b.indicate(channel)
	}
	switch m.Type() {
	case rsl.BroadcastCommand:
		var page [4][]byte
		for i, kind := range []byte{0x20 | m[5]>>4, 0x21, 0x22, 0x33} {
			page[i] = append([]byte{kind}, m[8+22*i:30+22*i]...)
		}
		enqueue(len(m[96:])/2, page)
	case rsl.BroadcastRequest:
		channel := len(m[28:]) / 2
		if b.blocks[channel] = append(b.blocks[channel], m[5:28]); len(b.blocks[channel]) == 4 {
			enqueue(channel, [4][]byte(b.blocks[channel]))
			b.blocks[channel] = nil
		}
	case rsl.ETWSCommand:
		if b.etws = m[6:]; len(b.etws) == 0 {
			b.etws = nil
		}
	}
}
