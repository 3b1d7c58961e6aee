// Package tally keeps the books of one radio technology: what was asked, what
// went on air and what is wrong, for the log, the audit trail and the OAM system.
package tally

import (
	"cmp"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Book is one technology's accounts. Its owner's lock guards it.
type Book struct {
	Technology report.Technology
	Driver     string
	Log        logrus.FieldLogger
	Trail      *trail.Trail
	*trail.Alarms
	*Pulse

	requests           map[report.Requests]uint64
	toScheduler, toAir report.Histogram
}

// Request is a request from the core network, and how it ended.
type Request struct {
	Peer      string
	Procedure string
	Message   string // the reference, if it has one
	Result    report.Result
	Detail    string
	Query     bool // it changes nothing, and so stays out of the audit trail
}

// Result sums up a request that succeeded and failed in so many cells.
func Result(succeeded, failed int) report.Result {
	switch {
	case succeeded == 0:
		return report.Failed
	case failed > 0:
		return report.Partial
	default:
		return report.OK
	}
}

// Requested records a request.
func (b *Book) Requested(r Request) {
	if b.requests == nil {
		b.requests = map[report.Requests]uint64{}
	}
	b.requests[report.Requests{Technology: b.Technology, Procedure: r.Procedure, Result: r.Result}]++

	fields := logrus.Fields{"peer": r.Peer, "procedure": r.Procedure, "result": r.Result}
	if r.Message != "" {
		fields["reference"] = r.Message
	}
	if r.Detail != "" {
		fields["detail"] = r.Detail
	}
	switch log := b.Log.WithFields(fields); {
	case r.Query:
		log.Debug("query")
		return
	case r.Result == report.Failed || r.Result == report.Partial:
		log.Warn("request refused")
	default:
		log.Info("request")
	}
	b.Trail.Add(report.Event{
		Kind: report.Requested, Technology: b.Technology,
		Peer: r.Peer, Procedure: r.Procedure, Result: r.Result, Message: r.Message, Detail: r.Detail,
	})
}

// Scheduled records that a write has reached the schedulers.
func (b *Book) Scheduled(arrived time.Time) { b.toScheduler.Observe(time.Since(arrived)) }

// Airing names one message on one channel of one cell.
type Airing struct {
	Cell, Channel string
	cbs.Reference
}

// FirstAired records the radio's first confirmation of a message. One that was
// resumed from the store has no time of arrival.
func (b *Book) FirstAired(a Airing, arrived time.Time) {
	var detail string
	if arrived.IsZero() {
		detail = "resumed"
	} else {
		b.toAir.Observe(time.Since(arrived))
	}
	b.airing(a, report.FirstAired, 0, detail).Info("on air")
}

// Ended records why a message ended, after so many broadcasts.
func (b *Book) Ended(a Airing, count uint32, why string) {
	b.airing(a, report.Ended, count, why).WithFields(logrus.Fields{"count": count, "why": why}).Info("ended")
}

// NotResumed records that a stored message has no place in the new configuration.
func (b *Book) NotResumed(ref cbs.Reference) {
	const why = "its cell or channel is no longer configured, or cannot carry it"
	b.Trail.Add(report.Event{Kind: report.Ended, Technology: b.Technology, Message: ref.String(), Detail: why})
	b.Log.WithFields(logrus.Fields{"reference": ref.String(), "why": why}).Warn("not resumed")
}

func (b *Book) airing(a Airing, kind report.EventKind, count uint32, detail string) *logrus.Entry {
	ref := a.String()
	b.Trail.Add(report.Event{Kind: kind, Technology: b.Technology, Cell: a.Cell, Channel: a.Channel, Message: ref, Count: uint64(count), Detail: detail})
	return b.Log.WithFields(logrus.Fields{"cell": a.Cell, "channel": a.Channel, "reference": ref})
}

// Broadcast starts the description of an airing.
func (b *Book) Broadcast(a Airing) report.Broadcast {
	return report.Broadcast{Technology: b.Technology, Cell: a.Cell, Channel: a.Channel, ID: uint16(a.ID), Serial: uint16(a.Serial)}
}

// Cell starts the description of a cell, which is up if it has no fault.
func (b *Book) Cell(name string, fault error) report.Cell {
	c := report.Cell{Technology: b.Technology, Name: name, Up: fault == nil}
	if fault != nil {
		c.Reason = fault.Error()
	}
	return c
}

// Report adds the counters to a status.
func (b *Book) Report(s *report.Status, h hal.Health) {
	from := len(s.Requests)
	for r, count := range b.requests {
		r.Count = count
		s.Requests = append(s.Requests, r)
	}
	slices.SortFunc(s.Requests[from:], func(a, b report.Requests) int {
		return cmp.Or(cmp.Compare(a.Procedure, b.Procedure), cmp.Compare(a.Result, b.Result))
	})
	s.Radios = append(s.Radios, report.Radio{
		Technology: b.Technology, Driver: b.Driver,
		Resets: h.Resets, BadFrames: h.BadFrames, Retransmissions: h.Retransmissions, Rejections: h.Rejections,
		ToScheduler: b.toScheduler, ToAir: b.toAir,
	})
}
