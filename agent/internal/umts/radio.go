package umts

import (
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sched/ctch"
)

// scheduler implements controller.Scheduler.
type scheduler struct {
	*ctch.Channel
	settings config.UMTSCell
	forms    *forms
}

// forms lets the cells of one write share a ctch.Message.
type forms struct {
	last *controller.Message
	form *ctch.Message
}

func (f *forms) of(m *controller.Message) *ctch.Message {
	if f.last != m {
		f.last = m
		f.form = &ctch.Message{Reference: m.Reference, Category: m.Category, DCS: m.DCS, Data: m.Contents, Period: m.Period, Count: m.Count}
	}
	return f.form
}

func (s scheduler) Admit(m *controller.Message) error { return s.Channel.Admit(s.forms.of(m)) }

func (s scheduler) Add(m *controller.Message, completed uint32) controller.Broadcast {
	return s.Channel.Add(s.forms.of(m), completed)
}

func (s scheduler) Remove(b controller.Broadcast) { s.Channel.Remove(b.(*ctch.Broadcast)) }

func (s scheduler) Describe(name string, t *telemetry.Timeline) report.Channel {
	r := t.Channel(name, s.Settled(), time.Duration(s.settings.CTCH.Period)*cbs.UMTSFrameDuration)
	r.Load, r.BackgroundLoad = s.Load()
	r.DRXPeriod, r.MissedSlots = s.settings.SchedulePeriod, s.Missed()
	return r
}

// NextBlocks implements hal.UMTSHost.
func (r *RNC) NextBlocks(index hal.Cell, frame cbs.UMTSFrame, blocks []cbs.FACHBlock) int {
	r.Lock()
	defer r.Unlock()
	c := r.cells[index]
	from, missed := c.scheduler.Slots(), c.scheduler.Missed()
	n := c.scheduler.Next(frame, blocks)
	c.ctch.Timeline.Miss(from, c.scheduler.Missed()-missed)
	return n
}

// BlocksDone implements hal.UMTSHost.
func (r *RNC) BlocksDone(index hal.Cell, frame cbs.UMTSFrame, sent bool) {
	r.Lock()
	defer r.Unlock()
	c := r.cells[index]
	if o, ok := c.scheduler.Done(frame, sent); ok {
		r.SlotDone(c.ctch, controller.Slot{Number: o.Slot, Broadcast: o.Broadcast, Part: o.Part, Sent: sent, Completed: o.Completed})
	}
}

func (r protocol) Page(index hal.Cell, p *cbs.Primary) (parts int) {
	c := r.cells[index]
	if c.etws = nil; p != nil {
		c.etws = new(hal.ETWS(ctch.Notify(*p)))
	}
	r.radio.SetETWS(index, c.etws)
	return 1
}

// ETWSSent implements hal.UMTSHost.
func (r *RNC) ETWSSent(index hal.Cell, sent *hal.ETWS) {
	r.Lock()
	defer r.Unlock()
	if c := r.cells[index]; c.etws == sent {
		r.Paged(c.Cell)
	}
}
