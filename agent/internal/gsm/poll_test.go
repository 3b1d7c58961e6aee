package gsm

import (
	"io"
	"testing"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

type healthyRadio struct{ hal.Radio }

func (healthyRadio) Health() hal.Health { return hal.Health{} }

// BenchmarkPollingAFullCell bounds how long a poller holds the schedulers' lock,
// since it lets go after each cell.
func BenchmarkPollingAFullCell(b *testing.B) {
	const messages = 1000 // on each channel, with as many periods
	log := &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}
	stored, held, err := store.Open(disktest.New(nil), store.Options{ResumeWithin: time.Hour})
	if err != nil {
		b.Fatal(err)
	}
	defer stored.Close()
	events := trail.Open(disktest.New(nil), log)
	defer events.Close()
	settings := &config.Config{GSM: &config.GSM{Cells: []config.GSMCell{{GSMCell: hal.GSMCell{CBCH: true, Extended: true}}}}}
	site := ran.Site{Settings: settings, Store: stored, Held: held, Log: log, Trail: events, Alarms: trail.NewAlarms(events, log)}
	bsc := New(site, &ran.Radio{Radio: healthyRadio{}, MaxTick: time.Hour})
	bsc.CellUp(0)
	for i := range 2 * messages {
		contents := &cbsp.CBS{Channel: cbs.Channel(i % 2), Period: messages + i, Pages: make([]cbs.Page, 1)}
		bsc.Handle(&cbsp.WriteReplace{ID: cbs.MessageID(i), Cells: cbsp.CellList{{Form: cbsp.AllCells}}, CBS: contents}, "cbc", time.Now())
	}
	if n := len(bsc.Broadcasts(nil)); n != 2*messages {
		b.Fatalf("the cell has %d messages", n)
	}

	b.Run("counters", func(b *testing.B) {
		for b.Loop() {
			bsc.Report(new(report.Status))
		}
	})
	b.Run("list, with its sorting outside the lock", func(b *testing.B) {
		for b.Loop() {
			bsc.Broadcasts(nil)
		}
	})
}
