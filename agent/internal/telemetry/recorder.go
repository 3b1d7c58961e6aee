// Package telemetry records what one radio technology was asked, what
// went on air and what is wrong, for the log, the audit trail, the history and
// the OAM system.
package telemetry

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Recorder writes one technology's log lines, audit events and counters. Its
// owner's lock guards it.
type Recorder struct {
	Technology report.Technology
	Driver     string
	Log        logrus.FieldLogger
	Trail      *trail.Trail
	History    *history.History // may be nil
	*trail.Alarms
	*Heartbeat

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

// Result sums up a request that succeeded and failed in so many of our cells.
func Result(succeeded, failed int) report.Result {
	switch {
	case succeeded+failed == 0:
		return report.Foreign
	case succeeded == 0:
		return report.Failed
	case failed > 0:
		return report.Partial
	default:
		return report.OK
	}
}

// Requested records a request.
func (rec *Recorder) Requested(r Request) {
	if rec.requests == nil {
		rec.requests = map[report.Requests]uint64{}
	}
	rec.requests[report.Requests{Technology: rec.Technology, Procedure: r.Procedure, Result: r.Result}]++

	fields := logrus.Fields{"peer": r.Peer, "procedure": r.Procedure, "result": r.Result}
	if r.Message != "" {
		fields["reference"] = r.Message
	}
	if r.Detail != "" {
		fields["detail"] = r.Detail
	}
	switch log := rec.Log.WithFields(fields); {
	case r.Query:
		log.Debug("query")
		return
	case r.Result == report.Failed || r.Result == report.Partial:
		log.Warn("request refused")
	default:
		log.Info("request")
	}
	rec.Trail.Add(report.Event{
		Kind: report.Requested, Technology: rec.Technology,
		Peer: r.Peer, Procedure: r.Procedure, Result: r.Result, Message: r.Message, Detail: r.Detail,
	})
}

// Scheduled records that a write has reached the schedulers.
func (rec *Recorder) Scheduled(arrived time.Time) { rec.toScheduler.Observe(time.Since(arrived)) }

// Airing names one message on one channel of one cell.
type Airing struct {
	Cell, Channel string
	cbs.Reference

	// Record is its place in the history, from Started. It may be nil.
	Record *history.Airing
}

// Started records that a channel has been given a message. The origin is nil if it
// was resumed from the store. The caller tells the result of each whole broadcast,
// and puts it in the Airing that it gives to FirstAired and Ended.
func (rec *Recorder) Started(b report.Broadcast, origin *history.Origin) *history.Airing {
	return rec.History.Start(b, origin)
}

// FirstAired records the radio's first confirmation of a message. One that was
// resumed from the store has no time of arrival.
func (rec *Recorder) FirstAired(a Airing, arrived time.Time) {
	a.Record.OnAir()
	var detail string
	if arrived.IsZero() {
		detail = "resumed"
	} else {
		rec.toAir.Observe(time.Since(arrived))
	}
	rec.airing(a, report.FirstAired, 0, detail).Info("on air")
}

// Ended records why a message ended, after so many broadcasts.
func (rec *Recorder) Ended(a Airing, count uint32, why string) {
	a.Record.End(why)
	rec.airing(a, report.Ended, count, why).WithFields(logrus.Fields{"count": count, "why": why}).Info("ended")
}

// EndedMany records as one event that a channel's ordinary messages ended together.
// So many events would push all others out of the trail.
func (rec *Recorder) EndedMany(cell, channel string, messages int, why string) {
	why = fmt.Sprintf("%d ordinary messages: %s", messages, why)
	rec.Trail.Add(report.Event{Kind: report.Ended, Technology: rec.Technology, Cell: cell, Channel: channel, Detail: why})
	rec.Log.WithFields(logrus.Fields{"cell": cell, "channel": channel, "why": why}).Info("ended")
}

// StartedEmpty records why one technology resumes nothing.
func (rec *Recorder) StartedEmpty(why string) {
	rec.Trail.Add(report.Event{Kind: report.Started, Technology: rec.Technology, Detail: "started empty: " + why})
	rec.Log.Warn("started empty: " + why)
}

// NotResumed records that a stored message has no place in the new configuration.
func (rec *Recorder) NotResumed(ref cbs.Reference) {
	const why = "its cell or channel is no longer configured, or cannot carry it"
	rec.Trail.Add(report.Event{Kind: report.Ended, Technology: rec.Technology, Message: ref.String(), Detail: why})
	rec.Log.WithFields(logrus.Fields{"reference": ref.String(), "why": why}).Warn("not resumed")
}

func (rec *Recorder) airing(a Airing, kind report.EventKind, count uint32, detail string) *logrus.Entry {
	ref := a.String()
	rec.Trail.Add(report.Event{Kind: kind, Technology: rec.Technology, Cell: a.Cell, Channel: a.Channel, Message: ref, Count: uint64(count), Detail: detail})
	return rec.Log.WithFields(logrus.Fields{"cell": a.Cell, "channel": a.Channel, "reference": ref})
}

// Broadcast starts the description of an airing.
func (a Airing) Broadcast(t report.Technology) report.Broadcast {
	return report.Broadcast{Technology: t, Cell: a.Cell, Channel: a.Channel, ID: uint16(a.ID), Serial: uint16(a.Serial)}
}

// Cell starts the description of a cell, which is up if it has no fault.
func (rec *Recorder) Cell(name string, fault error) report.Cell {
	c := report.Cell{Technology: rec.Technology, Name: name, Up: fault == nil}
	if fault != nil {
		c.Reason = fault.Error()
	}
	return c
}

// Report adds the counters to a status.
func (rec *Recorder) Report(s *report.Status, h hal.Health) {
	from := len(s.Requests)
	for r, count := range rec.requests {
		r.Count = count
		s.Requests = append(s.Requests, r)
	}
	slices.SortFunc(s.Requests[from:], func(a, b report.Requests) int {
		return cmp.Or(cmp.Compare(a.Procedure, b.Procedure), cmp.Compare(a.Result, b.Result))
	})
	s.Radios = append(s.Radios, report.Radio{
		Technology: rec.Technology, Driver: rec.Driver,
		Resets: h.Resets, BadFrames: h.BadFrames, Retransmissions: h.Retransmissions, Rejections: h.Rejections,
		ToScheduler: rec.toScheduler, ToAir: rec.toAir,
	})
}
