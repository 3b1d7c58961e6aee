package gsm

import (
	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/sched/cbch"
)

var slotLength = cbs.GSMDuration(cbs.SlotFrames)

// channel is a CBCH. It implements controller.Scheduler.
type channel struct {
	cbch.Channel
	bsc      *BSC
	kind     cbs.Channel
	messages *controller.Channel
}

func (b *BSC) addChannel(c *cell, kind cbs.Channel) {
	ch := &channel{bsc: b, kind: kind}
	ch.messages, c.channels = c.AddChannel(kind.String(), ch, slotLength), append(c.channels, ch)
}

// forms lets the cells of one write share a cbch.Message.
type forms struct {
	last *controller.Message
	form *cbch.Message
}

func (f *forms) of(m *controller.Message) *cbch.Message {
	if f.last != m {
		pages, _ := text.ParseCBData(m.Contents) // we made them, and the store has checked them
		f.last = m
		f.form = &cbch.Message{Reference: m.Reference, Category: m.Category, DCS: m.DCS, Pages: pages, Period: m.Period, Count: m.Count}
	}
	return f.form
}

func (ch *channel) Admit(m *controller.Message) error { return ch.Channel.Admit(ch.bsc.forms.of(m)) }

func (ch *channel) Add(m *controller.Message, completed uint32) controller.Broadcast {
	b := ch.Channel.Add(ch.bsc.forms.of(m), completed)
	if ch.bsc.proposes && m.ID.IsETWS() && completed == 0 {
		ch.bsc.cells[ch.messages.Cell.Index].alert(ch, m, b)
	}
	return b
}

func (ch *channel) Remove(b controller.Broadcast) {
	broadcast := b.(*cbch.Broadcast)
	ch.Channel.Remove(broadcast)
	for frame := range ch.Held(broadcast) {
		ch.bsc.Radio.Cancel(hal.Slot{Cell: ch.messages.Cell.Index, Channel: ch.kind, Frame: frame})
	}
}

func (ch *channel) Clear() {
	ch.Channel.Clear()
	_ = ch.SetDRX(cbch.DRX{}) // turning it off cannot fail
}

func (ch *channel) Describe(name string, t *telemetry.Timeline) report.Channel {
	r := t.Channel(name, ch.Settled(), slotLength)
	r.Load, r.BackgroundLoad = ch.Load()
	r.DRXPeriod, r.MissedSlots = ch.DRX().Period, ch.Missed()
	return r
}
