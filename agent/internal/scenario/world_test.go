package scenario

import (
	"io"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/agent/internal/gsm"
	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/lte"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/agent/internal/umts"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

func settings(t *testing.T, yaml string) *config.Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tocsin.yaml")
	if err := os.WriteFile(path, []byte(yaml), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// A world is an agent without its links, and the disk and air around it. It
// lives in a synctest bubble, where radio time and real time are one.
type world struct {
	*testing.T
	settings *config.Config
	disk     *disktest.Folder
	began    time.Time
	driver   config.Radio // what the agent takes its radio for
	dead     bool         // the radio does not come up at a start
	boot     atomic.Pointer[boot]

	log     *logtest.Hook // may be nil
	onStart func()        // before the cells come up
	onAir   func(datagram []byte)
	onDrop  func(*ran.Node) // drops a node's links, as the agent does after an outage

	// The running agent.
	store   *store.Store
	lost    error
	trail   *trail.Trail
	history *history.History // nil unless a test makes it
	alarms  *trail.Alarms
	radio   *radio
	bsc     *gsm.BSC
	rnc     *umts.RNC
	enb     *lte.ENB
}

// A boot is a life of the board's operating system.
type boot struct {
	at      time.Time
	trusted bool // its wall clock
}

func newWorld(t *testing.T, settings *config.Config, disk *disktest.Folder) *world {
	w := &world{T: t, settings: settings, disk: disk, driver: config.VirtualRadio, began: time.Now(), onStart: func() {}, onAir: func([]byte) {}, onDrop: func(*ran.Node) {}}
	w.boot.Store(&boot{w.began, true})
	t.Cleanup(w.stop)
	return w
}

func (w *world) now() time.Duration { return time.Since(w.began) }

func (w *world) instant() store.Instant {
	const year2030 = 60 * 365 * 24 * time.Hour
	b := w.boot.Load()
	return store.Instant{Boot: b.at.Sub(w.began).String(), Uptime: time.Since(b.at), Wall: year2030 + w.now(), Trusted: b.trusted}
}

// start starts the agent on the world's disk, with its cells up.
func (w *world) start() {
	w.Helper()
	var held store.Contents
	var err error
	if w.store, held, err = store.Open(w.disk, store.Options{ResumeWithin: w.settings.ResumeWithin, Clock: w.instant}); err != nil {
		w.Fatal(err)
	}
	log := logrus.New()
	log.SetOutput(io.Discard)
	if log.SetLevel(logrus.PanicLevel); w.log != nil {
		log.SetLevel(logrus.WarnLevel)
		log.AddHook(w.log)
	}
	w.lost, w.trail = held.Lost, trail.Open(disktest.New(nil), log)
	w.alarms, w.radio = trail.NewAlarms(w.trail, log), &radio{world: w}
	site := ran.Site{Settings: w.settings, Store: w.store, Held: held, Log: log, Trail: w.trail, Alarms: w.alarms, History: w.history, Reconnect: func() {}}
	driver := &ran.Radio{Radio: w.radio, Kind: w.driver, MaxTick: time.Second}
	gsmCells, lteCells := w.settings.CellsOn(config.VirtualRadio)
	w.radio.fit(gsmCells, lteCells, w.settings.UMTSCellsOn(config.VirtualRadio))
	if w.settings.GSM != nil {
		w.bsc = gsm.New(site, driver)
	}
	if w.settings.LTE != nil {
		w.enb = lte.New(site, driver)
	}
	if w.settings.UMTS != nil {
		w.rnc = umts.New(site, driver)
	}
	w.onStart()
	for _, c := range w.radio.cells {
		if !w.dead {
			c.up()
		}
	}
	synctest.Wait()
}

// stop stops the agent as SIGTERM does.
func (w *world) stop() {
	if w.store == nil {
		return
	}
	for _, c := range w.radio.cells {
		c.stop()
	}
	for _, n := range w.nodes() {
		n.Checkpoint()
	}
	w.store.Close()
	w.trail.Close()
	w.store = nil
}

// crash stops the agent, and keeps only what a power cut would have.
func (w *world) crash() {
	synctest.Wait()
	left := w.disk.AfterPowerCut(nil)
	w.stop()
	w.disk = left
}

func (w *world) status() (s report.Status) {
	for _, n := range w.nodes() {
		n.Report(&s)
		for _, b := range n.Broadcasts(nil) {
			s.Broadcasts = append(s.Broadcasts, b.Report())
		}
	}
	return s
}

func (w *world) nodes() (nodes []*ran.Node) {
	if w.bsc != nil {
		nodes = append(nodes, w.bsc.Procedures())
	}
	if w.enb != nil {
		nodes = append(nodes, w.enb.Node)
	}
	if w.rnc != nil {
		nodes = append(nodes, w.rnc.Procedures())
	}
	return nodes
}

// step is the longest time that the radios run ahead of the bubble's clock.
const step = 240 * time.Millisecond

func (w *world) advance(d time.Duration) {
	for ; d > 0; d -= step {
		time.Sleep(min(d, step))
		w.radio.advance(min(d, step))
	}
	synctest.Wait()
}

// await lets time pass until a reply is ready.
func await[T any](w *world, reply func() T) T {
	ready := make(chan T, 1)
	go func() { ready <- reply() }()
	for synctest.Wait(); len(ready) == 0; {
		w.advance(cbs.LTEFrameDuration)
	}
	return <-ready
}
