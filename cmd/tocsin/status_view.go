package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

const timelineWidth = 32

type statusView struct {
	*report.Status
	table
}

func (v statusView) age(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return max(0, v.Time.Sub(t)).Round(time.Second).String()
}

func printStatus(out io.Writer, s *report.Status, alarms []report.Alarm) error {
	v := statusView{s, newTable()}
	state := "ready"
	if !s.Ready {
		state = "NOT READY: " + s.Reason
	}
	at := ""
	if s.Site.Name != "" {
		at = " at " + s.Site.Name
	}
	v.row(fmt.Sprintf("tocsin %s%s, up %s, %s", s.Version, at, v.age(s.Started), state))
	v.about()
	var urgent, rest []report.Broadcast
	for _, b := range s.Broadcasts {
		if cbs.MessageID(b.ID).Rank() == cbs.Real {
			urgent = append(urgent, b)
		} else {
			rest = append(rest, b)
		}
	}
	v.broadcasts(urgent)
	v.alarms(alarms)
	v.links()
	v.cells()
	v.broadcasts(rest)
	if len(s.Broadcasts) == 0 {
		v.row()
		v.row("Nothing is being broadcast.")
	}
	return v.print(out)
}

func (v statusView) about() {
	var labels []string
	for _, name := range slices.Sorted(maps.Keys(v.Site.Labels)) {
		labels = append(labels, name+"="+v.Site.Labels[name])
	}
	if len(labels) > 0 {
		v.row(strings.Join(labels, ", "))
	}
	for _, r := range v.Radios {
		line := fmt.Sprintf("%s is on the %s radio", strings.ToUpper(string(r.Technology)), r.Driver)
		if r.Driver == string(config.VirtualRadio) {
			line += ", so NOTHING IS TRANSMITTED"
		}
		v.row(line)
	}
	switch r := v.Relay; {
	case r == nil:
	case !r.Separate:
		v.row(`No relay has the links, so stopping the agent ENDS THE CELL'S CALLS; start "tocsin relay", then restart the agent at a quiet time`)
	case r.Older:
		v.row(fmt.Sprintf("The relay is %s, up %s, and older than the agent; restart it at a quiet time", r.Version, v.age(r.Started)))
	default:
		v.row(fmt.Sprintf("The relay is %s, up %s", r.Version, v.age(r.Started)))
	}
}

func (v statusView) alarms(alarms []report.Alarm) {
	v.row()
	if len(alarms) == 0 {
		v.row("No alarm stands.")
		return
	}
	v.row("ALARM", "SEVERITY", "OBJECT", "FOR", "REASON")
	for _, a := range alarms {
		v.row(string(a.Kind), string(a.Severity), a.Object, v.age(a.Raised), a.Text)
	}
}

func upOrDown(up bool) string {
	if up {
		return "up"
	}
	return "DOWN"
}

func (v statusView) links() {
	v.row()
	v.row("LINK", "STATE", "FOR", "PEER")
	for _, l := range v.Links {
		kind, peer := "MME ", l.Peer
		if l.Technology != report.LTE {
			kind = "CBC "
		}
		if !l.Up {
			peer = "(" + cmp.Or(l.Reason, "none") + ")"
		}
		v.row(kind+l.Name, upOrDown(l.Up), v.age(l.Since), peer)
	}
}

func (v statusView) cells() {
	v.row()
	v.row("CELL", "STATE", "CHANNEL", "LOAD", "SENT", "MISSED", "LATEST SLOTS")
	for _, c := range v.Cells {
		name, state := cellName(c.Technology, c.Name), upOrDown(c.Up)
		for _, ch := range c.Channels {
			v.row(name, state, ch.Name, fmt.Sprintf("%.0f%%", 100*ch.Load), fmt.Sprint(ch.Broadcasts), fmt.Sprint(ch.MissedSlots), timeline(ch.Timeline))
			name, state = "", ""
		}
	}
}

func timeline(slots []report.Slot) string {
	marks := map[report.SlotUse]string{report.Message: "#", report.Schedule: "s", report.Missed: "x"}
	var b strings.Builder
	for _, s := range slots[max(0, len(slots)-timelineWidth):] {
		b.WriteString(cmp.Or(marks[s.Use], "."))
	}
	return b.String()
}

// broadcasts shows each message once, with the places that send it below.
func (v statusView) broadcasts(list []report.Broadcast) {
	order := func(a, b report.Broadcast) int {
		return cmp.Or(report.GravestFirst(reference(a.ID, a.Serial), reference(b.ID, b.Serial)), cmp.Compare(b.WarningType, a.WarningType), cmp.Compare(a.Text, b.Text))
	}
	slices.SortStableFunc(list, order)
	down := map[string]bool{}
	for _, c := range v.Cells {
		down[cellName(c.Technology, c.Name)] = !c.Up
	}
	for i, b := range list {
		if i == 0 || order(list[i-1], b) != 0 {
			v.message(&b)
		}
		cell := cellName(b.Technology, b.Cell)
		v.row("  "+cell, b.Channel, progress(&b, down[cell]), period(&b))
	}
}

func progress(b *report.Broadcast, cellDown bool) string {
	s := fmt.Sprintf("%d sent", b.Completed)
	switch {
	case b.Remaining > 0:
		s = fmt.Sprintf("%.0f s left", b.Remaining)
	case b.Requested > 0:
		s = fmt.Sprintf("%d of %d sent", b.Completed, b.Requested)
	}
	if b.Finished {
		s += ", finished"
	} else if cellDown {
		s += ", cell DOWN"
	}
	return s
}

func period(b *report.Broadcast) string {
	switch {
	case b.Period == 0:
		return ""
	case b.AchievedPeriod == 0:
		return fmt.Sprintf("asked every %.1f s", b.Period)
	default:
		return fmt.Sprintf("every %.1f s, asked %.1f s", b.AchievedPeriod, b.Period)
	}
}
