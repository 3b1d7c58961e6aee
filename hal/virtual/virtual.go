// Package virtual is a radio that needs no hardware. It keeps a frame clock of
// adjustable speed and sends what would go on air as GSMTAP, which Wireshark and
// tocsin-lab's handset read.
package virtual

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// maxSpeed is the most radio time per real time.
const maxSpeed = 200

// maxLateness is how far, in real time, the radio may fall behind its clock and
// still catch up. More is a stall, and what was missed is skipped.
const maxLateness = 250 * time.Millisecond

// Config describes a virtual radio.
type Config struct {
	GSM  []hal.GSMCell
	LTE  []hal.LTECell
	UMTS []hal.UMTSCell

	GSMTAP string  // HOST:PORT to send to, or empty for no socket
	Speed  float64 // radio time per real time, up to 200; 0 means 1

	Tap hal.Tap            // optional; it must not call the Radio
	Log logrus.FieldLogger // optional

	// The frames at which Run starts, for tests of the wraps.
	firstGSM cbs.GSMFrame
	firstLTE cbs.LTEFrame
}

// Radio is a hal.UMTSRadio whose cells are up for as long as it runs.
type Radio struct {
	config   Config
	baseband *baseband.Baseband
	wake     chan struct{}
	socket   *gsmtap.Sender
	failing  bool // the socket refused the last datagram
	refused  atomic.Uint64
}

// New checks c and returns a radio that is ready to Run, once.
func New(c Config) (*Radio, error) {
	c.Speed = cmp.Or(c.Speed, 1)
	if !(c.Speed > 0 && c.Speed <= maxSpeed) {
		return nil, fmt.Errorf("virtual radio: speed %v must be above 0 and at most %d", c.Speed, maxSpeed)
	}
	if c.Log == nil {
		c.Log = &logrus.Logger{Level: logrus.PanicLevel}
	}
	r := &Radio{config: c, wake: make(chan struct{}, 1)}
	var err error
	r.baseband, err = baseband.New(baseband.Config{
		GSM: c.GSM, LTE: c.LTE, UMTS: c.UMTS, FirstGSM: c.firstGSM, FirstLTE: c.firstLTE, Send: r.send,
	})
	if err != nil {
		return nil, fmt.Errorf("virtual radio: %w", err)
	}
	return r, nil
}

// Run implements hal.Radio.
func (r *Radio) Run(ctx context.Context, gsm hal.GSMHost, lte hal.LTEHost) error {
	if r.config.GSMTAP != "" {
		var err error
		if r.socket, err = gsmtap.NewSender(r.config.GSMTAP); err != nil {
			return fmt.Errorf("virtual radio: %w", err)
		}
		defer r.socket.Close()
	}
	r.baseband.Start(gsm, lte)
	defer r.baseband.Stop()

	clock := baseband.NewClock(r.config.Speed)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-timer.C:
		case <-r.wake:
		}
		now := clock.Now()
		if late := clock.Real(now - r.baseband.Next()); late > maxLateness {
			r.config.Log.WithField("stall", late.Round(time.Millisecond)).Warn("the virtual radio was held up, and skips the frames it missed")
			r.baseband.Skip(now)
		}
		r.baseband.Advance(now)
		timer.Reset(clock.Until(r.baseband.Next()))
	}
}

// send counts a datagram as on air only if the socket took it.
func (r *Radio) send(datagram []byte) bool {
	if r.socket != nil {
		if err := r.socket.Send(datagram); err != nil {
			r.refused.Add(1)
			if !r.failing {
				r.config.Log.WithError(err).WithField("address", r.config.GSMTAP).Error("cannot send GSMTAP, so nothing counts as broadcast")
			}
			r.failing = true
			return false
		}
		r.failing = false
	}
	if r.config.Tap != nil {
		r.config.Tap(datagram)
	}
	return true
}

// SetPrimary implements hal.Radio.
func (r *Radio) SetPrimary(cell hal.Cell, p *hal.Primary) {
	r.baseband.SetPrimary(cell, p)
	r.nudge()
}

// SetUMTSHost implements hal.UMTSRadio.
func (r *Radio) SetUMTSHost(host hal.UMTSHost) { r.baseband.SetUMTSHost(host) }

// SetETWS implements hal.UMTSRadio.
func (r *Radio) SetETWS(cell hal.Cell, e *hal.ETWS) {
	r.baseband.SetETWS(cell, e)
	r.nudge()
}

// nudge has Run look again at what is next.
func (r *Radio) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// Cancel implements hal.Radio. It works until the page's first block.
func (r *Radio) Cancel(slot hal.Slot) { r.baseband.Cancel(slot) }

// Health implements hal.Radio. Rejections are datagrams that the socket refused.
func (r *Radio) Health() hal.Health { return hal.Health{Rejections: r.refused.Load()} }
