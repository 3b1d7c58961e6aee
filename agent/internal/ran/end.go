package ran

import (
	"cmp"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

// Silence ends broadcasts in every cell, for an operator who cannot wait for the
// core network. It takes the lock, and returns what it ended.
func (n *Node) Silence(user string, which func(cbs.Reference) bool) (ended []cbs.Reference, saved store.Ticket) {
	n.Begin()
	defer n.End()
	seen := map[cbs.Reference]bool{}
	for _, c := range n.cells {
		for _, ref := range n.hooks.Stop(c.Index, "silenced by "+user, func(key Key) bool { return which(key.Reference) }) {
			if !seen[ref] {
				seen[ref], ended = true, append(ended, ref)
			}
		}
		n.Yield()
	}
	for _, ref := range ended {
		n.Recorder.Requested(telemetry.Request{Peer: user, Procedure: "silence", Message: ref.String(), Result: report.OK})
	}
	return ended, n.Commit()
}

// expire ends broadcasts for want of the core network's word, and reports whether
// there were any.
func (n *Node) expire(c *Cell, why string, which func(Key) bool) bool {
	ended := n.hooks.Stop(c.Index, why, which)
	for _, ref := range ended {
		n.raise(report.WarningExpired, ref, "it was ended, as "+why)
	}
	if len(ended) > 0 {
		n.Save()
	}
	return len(ended) > 0
}

// Written says how a write ended. refusal is why some cell refused it, and is empty
// if none did for any cause but that it runs there already.
func (n *Node) Written(ref cbs.Reference, refusal string) {
	if refusal == "" {
		n.clearIncidents(func(i incident) bool { return i.ref == ref })
	} else if ref.ID.Rank() == cbs.Real {
		n.raise(report.WarningRefused, ref, refusal)
	}
}

// NotResumed records that a stored broadcast has no place in the new settings. That is
// a refusal, unless its cell is no longer ours.
func (n *Node) NotResumed(ref cbs.Reference, cell store.ID) {
	n.Recorder.NotResumed(ref)
	if c := n.byID[cell]; c != nil {
		n.Written(ref, c.Name+": it was ended, as the cell's new settings cannot carry it")
	}
}

// Warn logs that a real warning was ended by a request that did not name it.
func (n *Node) Warn(ref cbs.Reference, why string) {
	if ref.ID.Rank() == cbs.Real {
		n.Recorder.Log.WithFields(logrus.Fields{"reference": ref.String(), "why": why}).Warn("a real warning was ended")
	}
}

// An incident is an alarm for something that happened to one message. No fault
// stands that could clear it, so it stands until the message is written after
// all, or for long enough that an OAM system has seen it.
type incident struct {
	kind   report.AlarmKind
	ref    cbs.Reference
	raised time.Duration
}

const (
	incidentStands = time.Hour
	maxIncidents   = 64 // of one technology; one more clears the oldest of the lowest rank
)

func (n *Node) object(i incident) string { return string(n.Recorder.Technology) + " " + i.ref.String() }

func (n *Node) raise(kind report.AlarmKind, ref cbs.Reference, text string) {
	n.incidents = slices.DeleteFunc(n.incidents, func(i incident) bool { return i.kind == kind && i.ref == ref })
	i := incident{kind, ref, n.Store.Now()}
	n.incidents = append(n.incidents, i)
	n.Recorder.Raise(kind, n.object(i), text)
	if len(n.incidents) > maxIncidents {
		least := slices.MinFunc(n.incidents, func(a, b incident) int { return cmp.Compare(a.ref.ID.Rank(), b.ref.ID.Rank()) })
		n.clearIncidents(func(i incident) bool { return i == least })
	}
}

func (n *Node) clearIncidents(which func(incident) bool) {
	n.incidents = slices.DeleteFunc(n.incidents, func(i incident) bool {
		if which(i) {
			n.Recorder.Clear(i.kind, n.object(i))
		}
		return which(i)
	})
}
