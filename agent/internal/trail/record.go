package trail

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/internal/report"
)

// Format 1 of the file is a run of frames (see disk.FrameOverhead), each of which
// holds one MessagePack value:
//
//   - ["tocsin events", 1] comes first. A file of a higher format is left untouched,
//     and the trail stays in memory.
//   - [seq, previous, event] is an event as the API gives it. previous is the seq of
//     the event before it: 0 if there was none, and a number that no event has if some
//     may be lost.
//   - nil says that the run before it stopped cleanly.
//
// One loss goes unmarked: that of a whole run which ended before any of its events
// had reached either the disk or the poller.
const (
	magic  = "tocsin events"
	format = 1
)

const (
	maxText   = 512 // octets in any one field
	maxNumber = 1<<53 - 1<<40
)

var (
	header = disk.Header(magic, format)
	// endMark says that the run before it wrote all of its events.
	endMark = disk.AppendFrame(nil, msgp.AppendNil(nil))
)

// A record is an event as the file has it, which is also its smallest form.
type record struct {
	seq, previous uint64
	frame         []byte // never written to
}

func newRecord(e report.Event, previous uint64) record {
	for _, field := range []*string{&e.Peer, &e.Procedure, &e.Cell, &e.Channel, &e.Message, &e.Object, &e.Detail} {
		*field = clip(*field)
	}
	b := msgp.AppendArrayHeader(make([]byte, 0, 512), 3)
	b = msgp.AppendUint64(msgp.AppendUint64(b, e.Seq), previous)
	b, _ = e.MarshalMsg(b) // an Event has nothing that can fail to encode
	return record{e.Seq, previous, disk.AppendFrame(make([]byte, 0, disk.FrameOverhead+len(b)), b)}
}

// clip bounds a text that may be a peer's. Without zero octets it also cannot
// pass for a frame when a damaged file is searched for the next one.
func clip(s string) string {
	s = strings.ReplaceAll(strings.ToValidUTF8(s, "\ufffd"), "\x00", "\ufffd")
	if len(s) > maxText {
		s = strings.ToValidUTF8(s[:maxText-len("...")], "") + "..."
	}
	return s
}

// cutNumbers splits a record's payload.
func cutNumbers(payload []byte) (seq, previous uint64, event []byte, err error) {
	if _, payload, err = msgp.ReadArrayHeaderBytes(payload); err != nil {
		return 0, 0, nil, err
	}
	if seq, payload, err = msgp.ReadUint64Bytes(payload); err != nil {
		return 0, 0, nil, err
	}
	previous, event, err = msgp.ReadUint64Bytes(payload)
	return seq, previous, event, err
}

func (r record) event() (e report.Event, err error) {
	_, _, b, err := cutNumbers(r.frame[disk.FrameOverhead:])
	if err == nil {
		err = disk.Unmarshal(b, &e)
	}
	e.Seq = r.seq
	return e, err
}

// stored is what a file holds.
type stored struct {
	records []record
	whole   bool // no event can be missing after the last
	damaged bool
}

func (s stored) last() uint64 {
	if len(s.records) == 0 {
		return 0
	}
	return s.records[len(s.records)-1].seq
}

// newerFormat is a file that a later release wrote.
type newerFormat uint64

func (n newerFormat) Error() string {
	return fmt.Sprintf("the file %q has format %d and this release knows only %d; run the newer release, or move the file away", fileName, uint64(n), format)
}

// parse keeps every sound record, on both sides of any damage.
func parse(data []byte) (s stored, err error) {
	if version := disk.Format(data, magic); version > format {
		return s, newerFormat(version)
	}
	data, hasHeader := bytes.CutPrefix(data, header)
	s.damaged = !hasHeader
	for len(data) > 0 {
		payload, rest, ok := disk.CutFrame(data)
		if !ok {
			data, s.damaged, s.whole = data[1:], true, false
			continue
		}
		frame := data[:len(data)-len(rest)]
		data, s.whole = rest, bytes.Equal(frame, endMark)
		if seq, previous, _, err := cutNumbers(payload); err == nil && seq > s.last() && seq < maxNumber {
			s.records = append(s.records, record{seq, previous, bytes.Clone(frame)})
		} else if !s.whole {
			s.damaged = true
		}
	}
	// What an end mark vouches for may be the very record that is damaged.
	s.whole = s.whole && !s.damaged
	return s, nil
}
