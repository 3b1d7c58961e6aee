package ctch

import "slices"

// A plan is a Schedule Message and the schedule period that it announces, but
// for the period's last occasion. That one is always promised to the next
// Schedule Message, and so begins the next plan. If that message needs more
// occasions, they lie between the two periods, where its offset steps over them.
type plan struct {
	number   int64
	turns    []turn
	at       int
	message  []byte
	sendings int64
}

// A turn is one occasion of a sending: of a broadcast, or else of a Schedule
// Message. The zero turn is an empty occasion.
type turn struct {
	*Broadcast
	sending int64 // from 1
	part    int
	old     bool // handsets that followed the last period have the message
}

func (p *plan) left() int { return len(p.turns) - p.at }

func (p *plan) next() turn {
	p.at++
	return p.turns[p.at-1]
}

// drop empties the occasions that a sending has left.
func (p *plan) drop(sending int64) {
	for i := p.at; i < len(p.turns); i++ {
		if p.turns[i].sending == sending {
			p.turns[i] = turn{}
		}
	}
}

// insert gives a new sending so many occasions from the given one.
func (p *plan) insert(at, occasions int, t turn) {
	p.sendings++
	t.sending = p.sendings
	for t.part = range occasions {
		p.turns = slices.Insert(p.turns, at+t.part, t)
	}
}

// makePlan runs the schedule through one period. The period ends with a whole
// message, since the next Schedule Message could not go in the middle of one.
func (c *Channel) makePlan() {
	p := &c.plan
	clear(p.turns)
	p.number, p.turns, p.at = p.number+1, p.turns[:0], 0
	c.clock += oneOccasion

	var idleUntil instant
	for len(p.turns) < c.shortest-1 {
		var b *Broadcast
		if c.clock >= idleUntil {
			b, idleUntil = c.first()
		}
		if b == nil {
			p.turns = append(p.turns, turn{})
			c.clock += oneOccasion
			continue
		}
		c.begin(b)
		p.insert(len(p.turns), b.occasions, turn{Broadcast: b, old: b.heardIn == p.number-1})
		c.clock, idleUntil = c.clock+instant(b.occasions)*oneOccasion, 0
	}

	// Only now is the Schedule Message's own length known. Any occasion beyond
	// its first makes the period's messages a little late, and never early.
	p.message = appendSchedule(p.message[:0], p.turns)
	own := c.occasions(len(p.message))
	p.message[scheduleOffset] = byte(own)
	p.insert(0, own, turn{})
	c.clock += instant(own-1) * oneOccasion
}
