// Package pcap writes and reads the capture files of Wireshark and tcpdump.
//
// The agent has messages, not packets, so the Writer wraps each in the headers
// that make Wireshark pick the right dissector with no settings. The messages and
// the addresses are real; segment edges, sequence numbers and the well-known
// ports are not.
package pcap

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"
)

// Limits, in octets.
const (
	DefaultSize = 64 << 20
	MinSize     = 4 << 10

	// maxQueued has room for the largest message and as much again.
	maxQueued      = 2 << 20
	recordOverhead = 128
)

// closeTimeout keeps a dead disk from holding up the agent's exit.
const closeTimeout = 5 * time.Second

// protocol is a transport, and what Wireshark picks the dissector by on it: the
// server's port on TCP, and the payload protocol on SCTP.
type protocol struct {
	transport byte
	mark      uint32
}

var (
	cbsp = protocol{protocolTCP, 48049} // TS 48.049 5.2
	sabp = protocol{protocolTCP, 3452}  // TS 25.414
	s1ap = protocol{protocolSCTP, 18}   // TS 36.412 7
	air  = protocol{transport: protocolUDP}
)

type record struct {
	protocol protocol
	at       time.Time
	from, to netip.AddrPort
	message  []byte
	dropped  uint64 // messages lost just before this one
}

// Stats count messages.
type Stats struct {
	Written uint64
	Dropped uint64 // came faster than the disk took them
	Unsaved uint64 // came after the file was full or had failed
}

// Writer writes one pcapng file of bounded size. Its taps may be called from any
// goroutine; they never block or keep the octets.
type Writer struct {
	log   logrus.FieldLogger
	wake  chan struct{}
	ended chan struct{}
	err   error // set before ended is closed

	mu      sync.Mutex
	queue   []record
	queued  int    // octets, those being written included
	gap     uint64 // dropped since the last record queued
	stats   Stats
	stopped bool // full or failed
	closed  bool
}

// Create starts a capture in a file, which it overwrites. The capture stops, with
// a line in the log, before it would pass size octets.
func Create(path string, size int64, log logrus.FieldLogger) (*Writer, error) {
	if size < MinSize {
		return nil, fmt.Errorf("capture %s: a size of %d octets is below the least, %d", path, size, MinSize)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, fmt.Errorf("capture: %w", err)
	}
	return newWriter(file, size, log.WithField("capture", path)), nil
}

func newWriter(out io.WriteCloser, size int64, log logrus.FieldLogger) *Writer {
	w := &Writer{log: log, wake: make(chan struct{}, 1), ended: make(chan struct{})}
	go func() {
		defer close(w.ended)
		w.err = errors.Join(w.run(out, size), out.Close())
	}()
	return w
}

// CBSP records a whole CBSP message.
func (w *Writer) CBSP(from, to netip.AddrPort, message []byte) { w.add(cbsp, from, to, message) }

// S1AP records a whole S1AP message.
func (w *Writer) S1AP(from, to netip.AddrPort, message []byte) { w.add(s1ap, from, to, message) }

// SABP records a whole SABP message on TCP.
func (w *Writer) SABP(from, to netip.AddrPort, message []byte) { w.add(sabp, from, to, message) }

// Iuh records a whole message of one of Iuh's payload protocols.
func (w *Writer) Iuh(from, to netip.AddrPort, ppid uint32, message []byte) {
	w.add(protocol{protocolSCTP, ppid}, from, to, message)
}

// Air records a GSMTAP datagram.
func (w *Writer) Air(datagram []byte) { w.add(air, airAddress, airAddress, datagram) }

func (w *Writer) add(p protocol, from, to netip.AddrPort, message []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch size := len(message) + recordOverhead; {
	case w.stopped || w.closed:
		w.stats.Unsaved++
	case w.queued+size > maxQueued:
		w.stats.Dropped++
		w.gap++
	default:
		w.queue = append(w.queue, record{p, time.Now(), from, to, slices.Clone(message), w.gap})
		w.queued, w.gap = w.queued+size, 0
		w.signal()
	}
}

func (w *Writer) signal() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Stats returns the counts so far.
func (w *Writer) Stats() Stats {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.stats
}

// Close writes what is queued, and logs what the capture lacks.
func (w *Writer) Close() error {
	w.mu.Lock()
	w.closed = true
	w.mu.Unlock()
	w.signal()
	select {
	case <-w.ended:
	case <-time.After(closeTimeout):
		return fmt.Errorf("capture: the disk had not taken the last messages after %v", closeTimeout)
	}
	if s := w.Stats(); s.Dropped+s.Unsaved > 0 {
		w.log.WithFields(logrus.Fields{"written": s.Written, "dropped": s.Dropped, "unsaved": s.Unsaved}).Warn("the capture is incomplete")
	}
	return w.err
}

var errFull = errors.New("the file has reached its size limit")

func (w *Writer) run(file io.Writer, size int64) error {
	out := &boundedFile{Writer: bufio.NewWriter(file), room: size - statisticsSize}
	failure := errors.Join(out.add(fileHeader()), out.Flush())
	var flows flows
	var bmc bmcMessages
	for closed := false; !closed; {
		<-w.wake
		w.mu.Lock()
		batch := w.queue
		w.queue, closed = nil, w.closed
		w.mu.Unlock()

		written := 0
		for failure == nil && written < len(batch) {
			if failure = w.write(out, &flows, &bmc, batch[written]); failure == nil {
				written++
			}
		}
		// Flushing each batch lets Wireshark read a capture that is still running.
		if err := out.Flush(); err != nil {
			failure, written = err, 0
		}
		w.settle(batch, written, failure)
	}
	s := w.Stats()
	_, _ = out.Write(appendStatistics(nil, time.Now(), s.Dropped+s.Unsaved)) // Flush has the error
	return out.Flush()
}

func (w *Writer) write(out *boundedFile, flows *flows, bmc *bmcMessages, r record) error {
	if r.dropped > 0 {
		w.log.WithField("dropped", r.dropped).Warn("the disk is too slow for the capture; messages are missing from it")
	}
	var blocks []byte
	for packet := range flows.packets(r) {
		blocks = appendPacket(blocks, 0, r.at, packet, r.dropped)
		r.dropped = 0
	}
	return out.add(bmc.appendEnded(blocks, r))
}

func (w *Writer) settle(batch []record, written int, failure error) {
	w.mu.Lock()
	for _, r := range batch {
		w.queued -= len(r.message) + recordOverhead
	}
	w.stats.Written += uint64(written)
	w.stats.Unsaved += uint64(len(batch) - written)
	stops := failure != nil && !w.stopped
	w.stopped = failure != nil
	w.mu.Unlock()
	if stops {
		w.log.WithError(failure).Warn("the capture has stopped; broadcasts carry on")
	}
}

// boundedFile takes all the blocks of a message or none.
type boundedFile struct {
	*bufio.Writer
	room int64
}

func (f *boundedFile) add(blocks []byte) error {
	if int64(len(blocks)) > f.room {
		return errFull
	}
	f.room -= int64(len(blocks))
	_, err := f.Write(blocks)
	return err
}
