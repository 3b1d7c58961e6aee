package abis

import (
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

// link is the RSL link of one TRX. Its methods run on Run's goroutine.
type link struct {
	radio *Radio
	log   logrus.FieldLogger
	conn  *relay.Conn

	unit      *UnitID // nil until the TRX has named itself
	candidate bool    // it is TRX 0, and the BSC has yet to speak to it

	// Nothing can be sent until a message has shown which stream is RSL.
	stream   rsl.Stream
	speaking bool

	sent  []command // oldest first
	calls map[rsl.Channel]bool
}

// command is a message of the driver's, and what to do if the BTS refuses it.
type command struct {
	message rsl.Message
	refused func() // may be nil
}

func newLink(r *Radio, conn *relay.Conn) *link {
	return &link{radio: r, log: r.config.Log.WithField("bts", conn.Stack.String()), conn: conn, calls: map[rsl.Channel]bool{}}
}

// cell is the cell that the TRX belongs to. It is nil if the BTS is only passed
// through, or its TRX 0 is away.
func (l *link) cell() *cell {
	for _, c := range l.radio.cells {
		if l.unit != nil && c.link != nil && *c.link.unit == *l.unit {
			return c
		}
	}
	return nil
}

// carriesBCCH reports whether the link is the one that takes its cell's commands.
func (l *link) carriesBCCH() bool {
	c := l.cell()
	return c != nil && c.link == l
}

func (l *link) fromBTS(frame rsl.Frame, arrived time.Time) {
	if unit, ok := frame.Unit(); ok && l.unit == nil {
		l.named(unit)
	}
	switch m := l.observe(frame); m.Type() {
	case rsl.CBCHLoadInd:
		if !l.carriesBCCH() {
			return
		}
		if load, ok := m.Load(); ok {
			l.cell().load(load, arrived)
		} else {
			l.radio.badFrames.Add(1)
			l.log.Warnf("ignored a faulty CBCH LOAD INDICATION: %.32x", []byte(m))
		}
	case rsl.ErrorReport:
		l.refused(m.Report())
	case rsl.EstablishInd, rsl.EstablishConfirm:
		l.established(m.Channel())
	}
}

func (l *link) fromBSC(frame rsl.Frame) {
	m := l.observe(frame)
	if m != nil && l.candidate {
		l.accepted()
	}
	if m.Type() == rsl.BCCHInformation && l.carriesBCCH() {
		l.cell().systemInformation(m, time.Now()) // it may have come long before this agent
	}
}

// observe returns the frame's RSL message, or nil.
func (l *link) observe(frame rsl.Frame) rsl.Message {
	m := frame.Message()
	if m != nil && l.unit != nil && !l.speaking {
		l.stream, l.speaking = frame.Stream(), true
	}
	if inCall, tells := m.InCall(); tells && inCall {
		l.calls[m.Channel()] = true
	} else if tells {
		delete(l.calls, m.Channel())
	}
	return m
}

func (l *link) named(unit rsl.Unit) {
	l.unit, l.candidate, l.log = &UnitID{unit.Site, unit.BTS}, unit.TRX == 0, l.log.WithField("unit", unit.String())
	c := l.configured()
	if c == nil {
		l.log.Warn("RSL link is up for a BTS that is none of the cells; it is only passed through")
		return
	}
	l.log.Info("RSL link is up")
	if l.candidate && c.link == nil {
		c.attach(l)
	}
}

// accepted follows the BSC's first message. Anyone can claim a unit id, so only now
// does a link take a cell from another.
func (l *link) accepted() {
	l.candidate = false
	if c := l.configured(); c != nil && c.link != l {
		c.attach(l)
	}
}

// configured is the cell that the link's unit id stands for, or nil.
func (l *link) configured() *cell {
	if i := slices.IndexFunc(l.radio.cells, func(c *cell) bool { return c.is(*l.unit) }); i >= 0 {
		return l.radio.cells[i]
	}
	return nil
}

func (l *link) lost(reason error) {
	l.log.WithError(reason).Warn("RSL link is down")
	delete(l.radio.links, l.conn)
	if l.carriesBCCH() {
		l.cell().detach(reason)
	}
}

func (l *link) send(m rsl.Message, refused func()) {
	if len(l.sent) == relay.MaxCommands {
		l.sent = slices.Delete(l.sent, 0, 1)
	}
	l.sent = append(l.sent, command{m, refused})
	l.conn.Send(relay.Stack, sctp.Message{Data: rsl.NewFrame(l.stream, m)}) // if it fails, the link is lost
}

// refused takes an ERROR REPORT about a message of this agent's, or of the one before.
func (l *link) refused(report rsl.Error) {
	for _, c := range slices.Backward(l.sent) {
		if report.IsAbout(c.message) {
			l.radio.rejections.Add(1)
			l.log.Errorf("the BTS refused RSL message 0x%02x with cause 0x%02x", c.message[1], report.Cause)
			if c.refused != nil {
				c.refused()
			}
			return
		}
	}
}

// established warns a handset that has left its paging channel for a call, perhaps
// before it had every segment.
func (l *link) established(channel rsl.Channel) {
	if c := l.cell(); c != nil && c.primary.given != nil && l.calls[channel] {
		l.send(rsl.NewDataRequest(channel, c.primary.given.Dedicated[:]), nil)
	}
}
