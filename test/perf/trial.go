//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/test/internal/airlog"
	"github.com/tocsin/tocsin/test/internal/osmocom"
)

type settings struct {
	binary, armv7 string
	tmpfs, disk   string
	osmocom       bool // it is installed, and this is a network namespace of our own
}

// A trial starts what one row needs, from any goroutine, and ends it afterwards.
type trial struct {
	settings
	ctx   context.Context
	sites atomic.Int32

	mu       sync.Mutex
	cleanups []func()
}

func (b *trial) later(cleanup func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.cleanups = append(b.cleanups, cleanup)
}

func (b *trial) close() {
	for _, cleanup := range slices.Backward(b.cleanups) {
		cleanup()
	}
}

func (b *trial) sleep(d time.Duration) error {
	backoff.Sleep(b.ctx, d)
	return b.ctx.Err()
}

// each runs jobs side by side, for those that mostly wait for the air.
func each(n int, job func(i int) error) error {
	errs := make([]error, n)
	var jobs sync.WaitGroup
	for i := range n {
		jobs.Go(func() { errs[i] = job(i) })
	}
	jobs.Wait()
	return errors.Join(errs...)
}

func (b *trial) folder(in string) (string, error) {
	dir, err := os.MkdirTemp(in, "tocsin-perf")
	if err == nil {
		b.later(func() { os.RemoveAll(dir) })
	}
	return dir, err
}

// system is something that takes warnings and puts them on air.
type system struct {
	*trial
	agent *rig.Agent    // nil for OsmoBSC
	site  *osmocom.Site // nil for the virtual radio
	cbc   *cbc.Conn
	mmes  []*mme.ENB
	air   *airlog.Log
}

// layout describes an agent on the virtual radio. Settings that it does not name
// have their defaults.
type layout struct {
	gsm, lte int // cells
	speed    int
	onDisk   bool
	unheard  bool // nobody records the air
	proposal bool // the 2008 one, for ETWS on GSM
}

var plmn = cbs.PLMN{0x00, 0xf1, 0x10}

func gsmCell(i int) cbsp.CellList {
	return cbsp.CellList{{CGI: cbs.CGI{PLMN: plmn, LAC: 23, CI: cbs.CI(i + 1)}}}
}

var enb = cbs.ENB{PLMN: plmn, ID: 411}

func listOf(n int, entry func(i int) string) string {
	entries := make([]string, n)
	for i := range entries {
		entries[i] = entry(i)
	}
	return "[" + strings.Join(entries, ", ") + "]"
}

// virtual starts an agent with a CBC and, if it has LTE cells, two MMEs.
func (b *trial) virtual(l layout) (s *system, err error) {
	s = &system{trial: b}
	air, centre := rig.FreeAddress(), rig.FreeAddress()
	if !l.unheard {
		if err := s.record(air); err != nil {
			return nil, err
		}
	}
	config := fmt.Sprintf("virtual: {gsmtap: %q, speed: %d, etws_proposal: %t}\ngsm: {cbc: {listen: %q}, cells: %s}\n", air, max(1, l.speed), l.proposal, centre,
		listOf(l.gsm, func(i int) string { return fmt.Sprintf(`{plmn: "001-01", lac: 23, ci: %d}`, i+1) }))
	var pool []*mme.MME
	if l.lte > 0 {
		for range 2 {
			m, err := mme.Listen(rig.FreeAddress(), mme.Options{SCTP: sctp.Options{Transport: sctp.UDP}})
			if err != nil {
				return nil, err
			}
			b.later(func() { m.Close() })
			pool = append(pool, m)
		}
		config += fmt.Sprintf("lte: {enb: {plmn: \"001-01\", id: %d}, mmes: %s, cells: %s}\n", enb.ID,
			listOf(len(pool), func(i int) string {
				return fmt.Sprintf("{address: %q, transport: udp, udp_port: %d}", pool[i].Addr(), pool[i].Addr().Port())
			}),
			listOf(l.lte, func(i int) string { return fmt.Sprintf("{id: %d, tac: 1}", i+1) }))
	}
	in := b.tmpfs
	if l.onDisk {
		in = b.disk
	}
	if err := s.startAgent(in, config); err != nil {
		return nil, err
	}
	for _, m := range pool {
		link, err := m.Accept(b.ctx)
		if err != nil {
			return nil, err
		}
		s.mmes = append(s.mmes, link)
	}
	return s, s.connect(centre, cbsp.Standard)
}

// osmoBTS starts an OsmoBSC and an OsmoBTS, with an agent inline or without.
func (b *trial) osmoBTS(inline bool) (s *system, err error) {
	s = &system{trial: b, site: &osmocom.Site{Root: ".", Number: int(b.sites.Add(1)), Inline: inline}}
	if s.site.Dir, err = b.folder(b.tmpfs); err != nil {
		return nil, err
	}
	b.later(s.site.Close)
	if err := errors.Join(s.record(s.site.Downlink()), s.site.StartBSC(b.ctx)); err != nil {
		return nil, err
	}
	if inline {
		if err := s.startAgent(b.tmpfs, s.site.AgentConfig()); err != nil {
			return nil, err
		}
	}
	if err := s.site.StartBTS(); err != nil {
		return nil, err
	}
	for range 3 { // for the link to settle
		if _, err := s.nextSlot(); err != nil {
			return nil, fmt.Errorf("%w; OsmoBTS's log:\n%s", err, s.site.Log("osmo-bts-virtual"))
		}
	}
	if inline {
		return s, s.connect(s.site.CBSP(), cbsp.Standard)
	}
	return s, s.connect(s.site.CBSP(), cbsp.Osmocom)
}

// kind is one of the systems that are compared.
type kind int

const (
	onVirtual kind = iota // Tocsin with its virtual radio
	onOsmoBTS             // Tocsin inline, with OsmoBTS as its radio
	osmoBSC               // OsmoBSC and OsmoBTS alone
)

// kinds is how many of them can be run.
func (b *trial) kinds() int {
	if b.osmocom {
		return 3
	}
	return 1
}

// oneCell starts a system of one GSM cell.
func (b *trial) oneCell(k kind) (*system, error) {
	if k == onVirtual {
		return b.virtual(layout{gsm: 1})
	}
	return b.osmoBTS(k == onOsmoBTS)
}

func (s *system) record(address string) (err error) {
	if s.air, err = airlog.Record(address); err == nil {
		s.later(s.air.Close)
	}
	return err
}

func (s *system) startAgent(in, config string) error {
	dir, err := s.folder(in)
	if err != nil {
		return err
	}
	if s.agent, err = rig.Start(s.ctx, rig.Options{Command: []string{s.binary}, Dir: dir, Config: config}); err == nil {
		s.later(s.agent.Kill)
	}
	return err
}

func (s *system) connect(address string, dialect cbsp.Dialect) (err error) {
	if s.cbc, err = cbc.Dial(s.ctx, address, cbc.Options{Dialect: dialect}); err == nil {
		s.later(func() { s.cbc.Close() })
	}
	return err
}

func (s *system) do(m cbsp.Message) error {
	_, err := s.cbc.Do(s.ctx, m)
	return err
}

func (s *system) status(query ...string) (status report.Status, err error) {
	body, err := s.agent.Get(s.ctx, "/api/v1/status?"+strings.Join(query, "&"))
	if err != nil {
		return status, err
	}
	return status, json.Unmarshal(body, &status)
}

var slotTime = cbs.GSMDuration(cbs.SlotFrames)

func startsSlot(d airlog.Datagram) bool {
	return d.Channel == gsmtap.CBCH && d.Frame%cbs.SlotFrames < cbs.Multiframe
}

// nextSlot waits for the first block of a slot of the basic channel.
func (s *system) nextSlot() (airlog.Datagram, error) {
	return s.air.Await(s.ctx, time.Now(), startsSlot)
}

// write is a CBS message that runs until it is killed, or as near to that as
// OsmoBSC allows.
func write(id int, cells cbsp.CellList, period, pages int) *cbsp.WriteReplace {
	page := cbs.Page{Length: cbs.PageSize}
	for i := range page.Content {
		page.Content[i] = byte(id + 7*i)
	}
	return &cbsp.WriteReplace{ID: cbs.MessageID(id), NewSerial: 0x3000, Cells: cells, CBS: &cbsp.CBS{
		Period: period, Broadcasts: 60000, DCS: 0x0f, Pages: slices.Repeat([]cbs.Page{page}, pages),
	}}
}

func referenceOf(w *cbsp.WriteReplace) cbs.Reference {
	return cbs.Reference{ID: w.ID, Serial: w.NewSerial}
}

func killOf(w *cbsp.WriteReplace) *cbsp.Kill {
	k := &cbsp.Kill{ID: w.ID, OldSerial: w.NewSerial, Cells: w.Cells}
	if w.CBS != nil {
		k.Channel = &w.CBS.Channel
	}
	return k
}
