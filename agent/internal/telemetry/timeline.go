package telemetry

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

const timelineSlots = 48

// Timeline remembers what a channel's latest slots carried, and counts its
// broadcasts. An idle slot costs it nothing.
type Timeline struct {
	Broadcasts uint64
	marks      [timelineSlots]mark
}

type mark struct {
	slot int64
	use  report.SlotUse
	ref  cbs.Reference
	part uint8
}

// Mark records a slot's use. Only a report.Message has a reference and a part.
func (t *Timeline) Mark(slot int64, use report.SlotUse, ref cbs.Reference, part int) {
	t.marks[slot%timelineSlots] = mark{slot, use, ref, uint8(part)}
}

// Miss records the n slots from the given one as missed.
func (t *Timeline) Miss(from int64, n uint64) {
	end := from + int64(n)
	for slot := max(from, end-timelineSlots); slot < end; slot++ {
		t.Mark(slot, report.Missed, cbs.Reference{}, 0)
	}
}

// Channel describes a channel that has had so many slots of the given length.
func (t *Timeline) Channel(name string, slots int64, length time.Duration) report.Channel {
	c := report.Channel{Name: name, Broadcasts: t.Broadcasts, Slot: uint64(slots), SlotSeconds: length.Seconds()}
	c.Timeline = make([]report.Slot, 0, timelineSlots)
	for slot := max(0, slots-timelineSlots); slot < slots; slot++ {
		s := report.Slot{Use: report.Idle}
		if m := t.marks[slot%timelineSlots]; m.slot == slot && m.use != "" {
			s = report.Slot{Use: m.use, ID: uint16(m.ref.ID), Serial: uint16(m.ref.Serial), Part: int(m.part)}
		}
		c.Timeline = append(c.Timeline, s)
	}
	return c
}
