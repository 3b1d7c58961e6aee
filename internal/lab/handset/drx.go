package handset

import "github.com/tocsin/tocsin/cbs"

// drx decides which slots of a channel to sleep through (TS 44.012 2.1). It sleeps
// as much as the plan allows, so that a plan that is wrong loses a message.
type drx struct {
	plan   []Description // nil while it must read every slot
	slot   int           // the number of the current slot in the plan
	asleep bool

	// upToDate says that it has every wanted page of the last period, and so needs
	// only the new ones.
	upToDate bool
	// owed marks, by the slot of its first sending, each wanted page of this period
	// that it has not got.
	owed [maxSlots + 1]bool
}

// follow takes up a plan that came in the current slot.
func (d *drx) follow(s Schedule) {
	if d.plan != nil && d.slot <= len(d.plan) && s.Begin == d.slot+1 && len(s.Slots) == len(d.plan) {
		return // a copy of the plan in hand
	}
	onTime := d.plan != nil && d.slot == len(d.plan)+1 && s.Begin == 1
	upToDate := onTime && d.owed == [len(d.owed)]bool{}
	*d = drx{plan: s.Slots, slot: s.Begin - 1, upToDate: upToDate}
	for n := 1; n < s.Begin; n++ {
		d.owed[n] = s.Slots[n-1].Use == FirstSending
	}
}

// advance moves on by so many slots, and returns how many of them it sleeps in.
func (d *drx) advance(slots int, wants func(cbs.MessageID) bool) (slept int) {
	if slots < 1 || d.slot+slots > len(d.plan)+1 {
		*d = drx{} // the frame number jumped, or the next plan never came
		return 0
	}
	for range slots {
		d.slot++
		if d.asleep = d.slot <= len(d.plan) && !d.needs(d.plan[d.slot-1], wants); d.asleep {
			slept++
		}
	}
	return slept
}

func (d *drx) needs(slot Description, wants func(cbs.MessageID) bool) bool {
	switch slot.Use {
	case FirstSending:
		wanted := wants(slot.ID) || wants(slot.ID|^cbs.MessageID(firstSendingID))
		d.owed[d.slot] = wanted && (slot.New || !d.upToDate)
		return d.owed[d.slot]
	case Repetition:
		return d.owed[slot.Of]
	default:
		return slot.Use == ReadingAdvised
	}
}

// heard notes the page in the current slot. An urgent one may have taken the place
// of the page that was planned, which is then still owed.
func (d *drx) heard(id cbs.MessageID) {
	if d.slot < 1 || d.slot > len(d.plan) {
		return
	}
	switch slot := d.plan[d.slot-1]; {
	case slot.ID != id&firstSendingID:
	case slot.Use == FirstSending:
		d.owed[d.slot] = false
	case slot.Use == Repetition:
		d.owed[slot.Of] = false
	}
}
