package haltest

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// noCBCH is the GSM cell that sends primary notifications only.
const noCBCH hal.Cell = 2

// Cells returns the cells that a Harness gives its driver. Each has its position,
// from 1, as its ARFCN.
func Cells() ([]hal.GSMCell, []hal.LTECell) {
	combined := cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: 1, Multiframes: 2}
	plmn := cbs.PLMN{0x00, 0xf1, 0x10}
	lte := func(n uint8, timing cbs.LTETiming) hal.LTECell {
		ecgi := cbs.ENB{PLMN: plmn, ID: 411}.Cell(n)
		return hal.LTECell{ARFCN: uint16(n), ECGI: ecgi, TAC: 1, PLMNs: []cbs.PLMN{plmn}, Timing: timing}
	}
	return []hal.GSMCell{
			{ARFCN: 1, CBCH: true, Extended: true, CCCH: combined},
			{ARFCN: 2, CBCH: true, CCCH: cbs.CCCH{Timeslots: 2, GrantBlocks: 2, Multiframes: 3}},
			{ARFCN: 3, CCCH: combined},
		}, []hal.LTECell{
			lte(1, cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8, PagingCycle: 128, NB: 128}),
			lte(2, cbs.LTETiming{OwnMessages: 1, Window: 20, Period: 8, PagingCycle: 32, NB: 8, TDD: true, TDDConfig: 1}),
		}
}

// Harness is a driver between a host that checks it and a listener on the air. A
// driver's own tests can use one to inject faults.
type Harness struct {
	Rig    Rig
	t      *testing.T
	driver Driver
	air    *air
	cancel context.CancelFunc
	ended  chan error

	mu           sync.Mutex
	gsm          gsmHost
	lte          lteHost
	pages        []*page
	plans        []*plan
	broadcasting bool
	cancelEvery  int // cancel each channel's every nth page
	stopping     bool
	stopped      bool
	slots        int           // times that the first cell's basic channel fell due
	slotTime     time.Duration // the real time between the last two
	slotAt       time.Time
}

// NewHarness makes the driver.
func NewHarness(t *testing.T, d Driver) *Harness {
	gsm, lte := Cells()
	if !d.LTE {
		lte = nil
	}
	b := &Harness{t: t, driver: d, air: newAir(t, lte), ended: make(chan error, 1)}
	b.gsm = gsmHost{host: newHost(b, len(gsm)), config: gsm}
	b.lte = lteHost{host: newHost(b, len(lte)), config: lte}
	b.Rig = d.New(t, gsm, lte, b.air.hear)
	return b
}

// Start runs the driver and waits for its cells.
func (b *Harness) Start() {
	b.t.Helper()
	b.Run()
	b.AwaitUp()
}

// Run runs the driver.
func (b *Harness) Run() {
	var ctx context.Context
	ctx, b.cancel = context.WithCancel(context.Background())
	var lte hal.LTEHost
	if b.driver.LTE {
		lte = &b.lte
	}
	go func() {
		err := b.Rig.Radio.Run(ctx, &b.gsm, lte)
		b.mu.Lock()
		b.stopped = true
		b.mu.Unlock()
		b.ended <- err
	}()
	b.t.Cleanup(b.Stop)
}

// Stop ends Run, and compares the driver's reports with the air.
func (b *Harness) Stop() {
	b.t.Helper()
	if b.cancel == nil {
		return
	}
	b.mu.Lock()
	b.stopping = true
	b.mu.Unlock()
	b.cancel()
	b.cancel = nil
	if err := <-b.ended; err != nil {
		b.t.Errorf("Run: %v", err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, p := range b.pages {
		b.air.checkPage(p, b.driver.FrameNumbers)
	}
	for _, p := range b.plans {
		b.air.checkPlan(p, b.driver.PicksSubframes)
	}
	b.air.checkNothingElse(b.pages)
}

// Broadcast turns on or off the giving of a new page for every slot, and of a new
// plan for every period.
func (b *Harness) Broadcast(on bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.broadcasting = on
}

// SetPrimary sets a cell's notification.
func (b *Harness) SetPrimary(cell hal.Cell, p *hal.Primary) {
	b.mu.Lock()
	b.gsm.cells[cell].primaries = append(b.gsm.cells[cell].primaries, p)
	b.mu.Unlock()
	b.Rig.Radio.SetPrimary(cell, p)
}

// patience bounds every wait. It is far longer than any should be.
const patience = 2 * time.Minute

// Await waits until done is true. No host method runs while done does.
func (b *Harness) Await(what string, done func() bool) {
	b.t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	for deadline := time.Now().Add(patience); !done(); b.pause(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// pause lets go of the lock for a while.
func (b *Harness) pause(d time.Duration) {
	b.mu.Unlock()
	defer b.mu.Lock()
	time.Sleep(d)
}

func (b *Harness) everyCell(is func(*cell) bool) bool {
	return !slices.ContainsFunc(slices.Concat(b.gsm.cells, b.lte.cells), func(c *cell) bool { return !is(c) })
}

// AwaitUp waits until every cell is up.
func (b *Harness) AwaitUp() {
	b.t.Helper()
	b.Await("every cell to be up", func() bool { return b.everyCell(func(c *cell) bool { return c.up }) })
}

// AwaitSlots waits for n more slots to fall due.
func (b *Harness) AwaitSlots(n int) {
	b.t.Helper()
	b.awaitMore("slots to fall due", n, func() []int { return []int{b.slots} })
}

// AwaitPages waits until n more pages have been sent on each channel.
func (b *Harness) AwaitPages(n int) {
	b.t.Helper()
	b.awaitMore("pages to be sent on every channel", n, func() []int {
		first, second := b.gsm.cells[0].channels, b.gsm.cells[1].channels
		return []int{first[cbs.Basic].sent, first[cbs.Extended].sent, second[cbs.Basic].sent}
	})
}

// AwaitPlans waits until n more plans have been sent in each LTE cell.
func (b *Harness) AwaitPlans(n int) {
	b.t.Helper()
	b.awaitMore("plans to be sent in every cell", n, func() (sent []int) {
		for _, c := range b.lte.cells {
			sent = append(sent, c.plansSent)
		}
		return sent
	})
}

func (b *Harness) awaitMore(what string, n int, counts func() []int) {
	b.t.Helper()
	b.mu.Lock()
	before := counts()
	b.mu.Unlock()
	b.Await(what, func() bool {
		return slices.EqualFunc(before, counts(), func(before, now int) bool { return now >= before+n })
	})
}

// AwaitPrimary waits until p has been reported sent, and all of it has been heard.
func (b *Harness) AwaitPrimary(cell hal.Cell, p *hal.Primary) {
	b.t.Helper()
	b.Await("a primary notification", func() bool { return b.gsm.cells[cell].confirmed == p && b.air.hasPrimary(cell, p) })
}

// Counts are what a Harness has been told so far.
type Counts struct {
	Sent, Unsent int           // pages and plans
	Missed       int           // slots and periods never asked for, of a cell that was up
	Ahead        int           // pages given early for an underflow
	Up, Downs    int           // cells up now, and times that one went down
	Elapsed      time.Duration // by the GSM host's ticks
}

// Counts returns them.
func (b *Harness) Counts() (t Counts) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, c := range slices.Concat(b.gsm.cells, b.lte.cells) {
		t.Sent += c.plansSent + c.channels[cbs.Basic].sent + c.channels[cbs.Extended].sent
		t.Unsent += c.unsent
		t.Missed += c.missed
		t.Ahead += c.ahead
		t.Downs += c.downs
		if c.up {
			t.Up++
		}
	}
	t.Elapsed = b.gsm.elapsed
	return t
}

// ExpectNoLoss fails the test if anything has been missed or not sent. In real
// time, which a busy machine can disturb, it does nothing.
func (b *Harness) ExpectNoLoss() {
	b.t.Helper()
	if t := b.Counts(); b.driver.Bubble && t.Unsent+t.Missed+t.Downs > 0 {
		b.t.Errorf("want nothing unsent, missed or down; got %+v", t)
	}
	b.expectTicks()
}

func (b *Harness) expectTicks() {
	b.t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	if longest := max(b.gsm.longestTick, b.lte.longestTick); b.driver.Bubble && longest > hal.MaxTick {
		b.t.Errorf("%v between two ticks", longest)
	}
	if gap := (b.gsm.elapsed - b.lte.elapsed).Abs(); b.driver.Bubble && b.driver.LTE && gap > 4*hal.MaxTick {
		b.t.Errorf("GSM has been told of %v, and LTE of %v", b.gsm.elapsed, b.lte.elapsed)
	}
}

// NewPrimary returns the nth of a series of different notifications, cut into
// segments as OsmoBTS cuts them.
func NewPrimary(n int) *hal.Primary {
	p := &hal.Primary{}
	for i := range p.Notification {
		p.Notification[i] = byte(n*cbs.PrimarySize + i)
	}
	for i, segment := range [...]byte{0xa4, 0xb2, 0xb3, 0xb4} {
		header := []byte{0x15, 0x06, 0x21, 0x00, 0x01, 0xf0, 0x2b, segment, 0x70}
		copy(p.Paging[i][:], append(header, p.Notification[14*i:]...))
	}
	copy(p.Dedicated[:], append([]byte{0x06, 0x38, 0x01, 0x38}, p.Notification[:]...))
	return p
}
