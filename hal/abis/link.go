package abis

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/wire/rsl"
)

// maxCommands is how many of the driver's messages may wait for one TRX, and how
// many are remembered for matching an ERROR REPORT. It is twice the number of
// dedicated channels that a TRX can have.
const maxCommands = 128

// link is the RSL link of one TRX. Its methods run on Run's goroutine.
type link struct {
	radio *Radio
	log   logrus.FieldLogger
	end   context.CancelCauseFunc
	queue chan rsl.Frame

	unnamed   *time.Timer // ends a link that never names its unit
	unit      *UnitID     // nil until then
	candidate bool        // it is TRX 0, and the BSC has yet to speak to it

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

func newLink(r *Radio, log logrus.FieldLogger, end context.CancelCauseFunc) *link {
	return &link{
		radio: r,
		log:   log,
		end:   end,
		queue: make(chan rsl.Frame, maxCommands),
		calls: map[rsl.Channel]bool{},
		unnamed: time.AfterFunc(peerTimeout, func() {
			end(fmt.Errorf("the BTS gave no unit id in %v", peerTimeout))
		}),
	}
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

func (l *link) fromBTS(frame rsl.Frame, arrived time.Time) (pass bool) {
	if unit, ok := frame.Unit(); ok && l.unit == nil {
		l.named(unit)
	}
	switch m := l.observe(frame); m.Type() {
	case rsl.CBCHLoadInd:
		if !l.carriesBCCH() {
			return true
		}
		if load, ok := m.Load(); ok {
			l.cell().load(load, arrived)
		} else {
			l.radio.badFrames.Add(1)
			l.log.Warnf("ignored a faulty CBCH LOAD INDICATION: %.32x", []byte(m))
		}
		return false
	case rsl.ErrorReport:
		return !l.claim(m.Report())
	case rsl.ChannelActivAck:
		l.follow(m.Channel(), true)
	case rsl.EstablishInd, rsl.EstablishConfirm:
		if m.OnMainLink() {
			l.follow(m.Channel(), true)
			l.established(m.Channel())
		}
	case rsl.ReleaseInd, rsl.ReleaseConfirm:
		if m.OnMainLink() {
			l.follow(m.Channel(), false)
		}
	case rsl.ConnectionFailure:
		l.follow(m.Channel(), false)
	}
	return true
}

func (l *link) fromBSC(frame rsl.Frame, arrived time.Time) (pass bool) {
	m := l.observe(frame)
	if m != nil && l.candidate {
		l.accepted()
	}
	switch m.Type() {
	case rsl.DeactivateSACCH, rsl.RFChannelRelease:
		l.follow(m.Channel(), false)
	case rsl.BCCHInformation:
		if l.carriesBCCH() {
			l.cell().systemInformation(m, arrived)
		}
	case rsl.ETWSCommand:
		if l.carriesBCCH() && l.cell().primary.wanted != nil {
			l.log.Warn("kept the BSC's ETWS command from the BTS, where it would have ended a notification")
			return false
		}
	}
	return true
}

// observe returns the frame's RSL message, or nil.
func (l *link) observe(frame rsl.Frame) rsl.Message {
	m := frame.Message()
	if m != nil && l.unit != nil && !l.speaking {
		l.stream, l.speaking = frame.Stream(), true
	}
	return m
}

func (l *link) named(unit rsl.Unit) {
	l.unnamed.Stop()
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
	l.unnamed.Stop()
	l.log.WithError(reason).Warn("RSL link is down")
	delete(l.radio.links, l)
	if l.carriesBCCH() {
		l.cell().detach(reason)
	}
}

func (l *link) send(m rsl.Message, refused func()) {
	if len(l.sent) == maxCommands {
		l.sent = slices.Delete(l.sent, 0, 1)
	}
	l.sent = append(l.sent, command{m, refused})
	select {
	case l.queue <- rsl.NewFrame(l.stream, m):
	default:
		l.end(errors.New("the BTS does not read its RSL link"))
	}
}

// claim deals with an ERROR REPORT if it is about a message of the driver's, which
// the BSC would not know what to make of.
func (l *link) claim(report rsl.Error) bool {
	for _, c := range slices.Backward(l.sent) {
		if c.causes(report) {
			l.radio.rejections.Add(1)
			l.log.Errorf("the BTS refused RSL message 0x%02x with cause 0x%02x", c.message[1], report.Cause)
			if c.refused != nil {
				c.refused()
			}
			return true
		}
	}
	return false
}

func (c command) causes(report rsl.Error) bool {
	if len(report.Erroneous) > 0 {
		return bytes.HasPrefix(c.message, report.Erroneous)
	}
	// The BSC sends DATA REQUESTs too, so for those the type alone proves nothing.
	return c.message.Type() != rsl.DataRequest && report.Type == c.message[1]
}

func (l *link) follow(channel rsl.Channel, inCall bool) {
	if inCall && channel.IsDedicated() {
		l.calls[channel] = true
	} else {
		delete(l.calls, channel)
	}
}

// established warns a handset that has left its paging channel for a call, perhaps
// before it had every segment.
func (l *link) established(channel rsl.Channel) {
	if c := l.cell(); c != nil && c.primary.given != nil && l.calls[channel] {
		l.send(rsl.NewDataRequest(channel, c.primary.given.Dedicated[:]), nil)
	}
}
