package snmp

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

type object struct {
	oid   OID
	value value
}

// A value is two lines of the protocol: a type, and its contents.
type value string

func integer(n int) value { return value(fmt.Sprint("integer\n", n)) }

func gauge(n int) value { return value(fmt.Sprint("gauge\n", n)) }

func counter(n uint64) value { return value(fmt.Sprint("counter64\n", n)) }

// ticks are hundredths of a second, and wrap at 32 bits.
func ticks(d time.Duration) value {
	return value(fmt.Sprint("timeticks\n", uint32(max(0, d/(10*time.Millisecond)))))
}

func truth(b bool) value {
	if b {
		return integer(1)
	}
	return integer(2)
}

// enumerated counts from 2, as 1 is for a value that a newer agent has added.
func enumerated[T comparable](v T, known ...T) value { return integer(slices.Index(known, v) + 2) }

// words are an SnmpAdminString. Being Printable, a peer's text can add no line to
// the protocol.
func words[T ~string](s T) value {
	const longest = 255
	printable := text.Printable(string(s))
	return value("string\n" + strings.ToValidUTF8(printable[:min(len(printable), longest)], ""))
}

// The arcs under tocsinObjects. packaging/TOCSIN-MIB.txt names each column, and a
// released one never moves.
const (
	agentArc = 1 + iota
	linkArc
	cellArc
	alarmArc
)

// mib gives every object, in order. Without the agent there are three, which say so.
func mib(root OID, source Source) (objects []object) {
	add := func(v value, arcs ...uint32) { objects = append(objects, object{slices.Concat(root, OID{1}, arcs), v}) }
	scalars := func(values ...value) {
		for i, v := range values {
			add(v, agentArc, uint32(i+1), 0)
		}
	}
	row := func(table, index uint32, values ...value) {
		for i, v := range values {
			add(v, table, 1, uint32(i+2), index) // the first column is the index
		}
	}

	s, alarms, err := source()
	if err != nil {
		scalars(truth(false), truth(false), words(err.Error()))
		return objects
	}
	var requests, refused uint64
	for _, r := range s.Requests {
		if requests += r.Count; r.Result == report.Failed || r.Result == report.Partial {
			refused += r.Count
		}
	}
	scalars(truth(true), truth(s.Ready), words(s.Reason), words(s.Site.Name), words(s.Version), ticks(s.Time.Sub(s.Started)),
		truth(s.Store.Healthy), gauge(len(alarms)), counter(requests), counter(refused))

	for i, l := range s.Links {
		row(linkArc, uint32(i+1), words(l.Technology), words(l.Name), words(l.Peer), truth(l.Up), words(l.Reason), counter(l.Connects), counter(l.Malformed))
	}
	for i, c := range s.Cells {
		messages, sent, missed, load := 0, uint64(0), uint64(0), 0.0
		for _, ch := range c.Channels {
			messages, sent, missed, load = messages+ch.Messages, sent+ch.Broadcasts, max(missed, ch.MissedSlots), max(load, ch.Load)
		}
		row(cellArc, uint32(i+1), words(c.Technology), words(c.Name), truth(c.Up), words(c.Reason), gauge(messages), gauge(int(100*load+.5)), counter(sent), counter(missed))
	}
	for _, a := range alarms {
		row(alarmArc, a.ID, words(a.Kind), words(a.Object),
			enumerated(a.Severity, report.Critical, report.Major, report.Minor, report.Warning),
			enumerated(a.EventType, report.Communications, report.QualityOfService, report.ProcessingError, report.Equipment),
			words(a.ProbableCause), words(a.Text), ticks(s.Time.Sub(a.Raised)))
	}
	slices.SortFunc(objects, func(a, b object) int { return slices.Compare(a.oid, b.oid) })
	return objects
}
