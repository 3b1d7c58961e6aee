package agent

import (
	"context"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/hal/abis"
	"github.com/tocsin/tocsin/hal/modem"
	"github.com/tocsin/tocsin/hal/virtual"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// radio returns the driver of a kind, which the technologies share.
func (a *agent) radio(kind config.Radio) (r *ran.Radio, err error) {
	for _, r := range a.radios {
		if r.Kind == kind {
			return r, nil
		}
	}
	r = &ran.Radio{Kind: kind, MaxTick: hal.MaxTick}
	log := a.log.WithField("radio", kind)
	switch kind {
	case config.VirtualRadio:
		r.MaxTick = time.Duration(float64(hal.MaxTick) / a.settings.Virtual.Speed)
		r.Radio, err = a.openVirtual(log)
	case config.ModemRadio:
		r.Radio, err = a.openModem(log)
	case config.AbisRadio:
		r.Radio, err = a.openAbis(log)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", kind, err)
	}
	a.radios = append(a.radios, r)
	return r, nil
}

func (a *agent) openVirtual(log logrus.FieldLogger) (hal.Radio, error) {
	c := virtual.Config{GSMTAP: a.settings.Virtual.GSMTAP, Speed: a.settings.Virtual.Speed, Tap: a.airTap(), Log: log}
	c.GSM, c.LTE = a.settings.CellsOn(config.VirtualRadio)
	c.UMTS = a.settings.UMTSCellsOn(config.VirtualRadio)
	log.WithField("gsmtap", c.GSMTAP).Info("the radio is virtual, so nothing is transmitted")
	return virtual.New(c)
}

func (a *agent) openModem(log logrus.FieldLogger) (hal.Radio, error) {
	c := a.settings.ModemConfig()
	c.Tap, c.Log = a.airTap(), log
	return modem.New(c)
}

func (a *agent) openAbis(log logrus.FieldLogger) (hal.Radio, error) {
	s := a.settings.Abis
	c := abis.Config{BSC: s.BSC, Tap: a.airTap(), Log: log}
	if s.Request {
		c.Mode = abis.Request
	}
	for _, cell := range a.settings.GSM.Cells {
		c.Cells = append(c.Cells, abis.Cell{GSMCell: cell.GSMCell, Unit: (*abis.UnitID)(cell.UnitID)})
	}
	r, err := abis.New(c)
	return inlineRadio{r, a.abisPort()}, err
}

// startRadio runs a driver. Hardware takes its time, and its cells have an alarm
// meanwhile. The virtual radio's cells are up at once, and are waited for, which
// spares the core network a FAILURE.
func (a *agent) startRadio(r *ran.Radio) {
	for _, t := range a.technologies {
		if node := t.Procedures(); node.Radio == r && r.Kind != config.VirtualRadio {
			node.AwaitRadio()
		}
	}
	a.spawn(func(ctx context.Context) error {
		if err := r.Run(ctx, r.GSM, r.LTE); err != nil {
			return fmt.Errorf("%s: %w", r.Kind, err)
		}
		return nil
	})
	for r.Kind == config.VirtualRadio && len(a.failed) == 0 && len(a.cellsDown(r)) > 0 {
		time.Sleep(time.Millisecond)
	}
}

func (a *agent) cellsDown(r *ran.Radio) (down []report.Cell) {
	for _, t := range a.technologies {
		if node := t.Procedures(); node.Radio == r {
			down = append(down, node.CellsDown()...)
		}
	}
	return down
}
