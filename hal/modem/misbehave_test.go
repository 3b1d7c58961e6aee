package modem

import (
	"bytes"
	"testing"
	"time"

	"github.com/tocsin/tocsin/hal"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

func encode(m modemwire.Message) []byte {
	var link modemwire.Link
	var frame modemwire.Frame
	link.Queue(m)
	link.Load(&frame, false)
	_, payload, _ := frame.Decode()
	return payload
}

func saying(m modemwire.Message) faults { return adding(encode(m)) }

// adding is a modem that adds some octets to each payload.
func adding(extra []byte) faults {
	return editing(func(_ *modemwire.Header, payload []byte) []byte {
		if len(payload) == 0 {
			return nil
		}
		return append(payload, extra...)
	})
}

// dropping is a modem that turns its messages of one type into an unknown one.
func dropping(m modemwire.Message) faults {
	return editing(func(_ *modemwire.Header, payload []byte) []byte {
		for rest := payload; len(rest) > 0; rest = rest[3+int(rest[2]):] {
			if modemwire.Type(rest[0]) == m.Type() {
				rest[0] = 0xff
			}
		}
		return payload
	})
}

func editing(edit func(*modemwire.Header, []byte) []byte) faults {
	return faults{tamper: func(in *modemwire.Frame) {
		if h, payload, err := in.Decode(); err == nil {
			payload = edit(&h, bytes.Clone(payload))
			in.Encode(h, payload)
		}
	}}
}

func TestABadModemIsNoticedResetAndReloaded(t *testing.T) {
	for name, c := range map[string]struct {
		faults
		want string
	}{
		"silent":           {faults{hang: func(_, in *modemwire.Frame) { *in = modemwire.Frame{} }}, "no modem answers"},
		"noise":            {faults{hang: func(_, in *modemwire.Frame) { *in = modemwire.Frame{1, 2, 3} }}, "only damaged frames"},
		"looped back":      {faults{hang: func(_, in *modemwire.Frame) { in.Encode(modemwire.Header{Start: true}, nil) }}, "MISO is not tied to MOSI"},
		"port fails":       {faults{broken: true}, "input/output error"},
		"stopped clock":    {dropping(&modemwire.GSMTick{}), "the frame clock of gsm.cells["},
		"no PageDone":      {dropping(&modemwire.PageDone{}), "has not confirmed what it was given for gsm.cells["},
		"no PlanDone":      {dropping(&modemwire.PlanDone{}), "has not confirmed what it was given for lte.cells["},
		"rejects":          {saying(&modemwire.Reject{Refused: 0x13}), "rejected message 0x13"},
		"invents a page":   {saying(&modemwire.PageDone{Slot: hal.Slot{Frame: 408_000}}), "message 0x92 is out of turn"},
		"invents a plan":   {saying(&modemwire.PlanDone{Frame: 800_000}), "message 0xa2 is out of turn"},
		"invents a cell":   {saying(&modemwire.GSMTick{Cell: 9}), "message 0x91 is out of turn"},
		"clock jumps":      {saying(&modemwire.LTETick{Frame: 800_000}), "message 0xa1 is out of turn"},
		"field is invalid": {saying(&modemwire.Load{}), "message 0x93: it is too short, or a field is out of range"},
		"deaf": {editing(func(h *modemwire.Header, payload []byte) []byte {
			h.Ack -= 100
			return payload
		}), "has acknowledged nothing"},
	} {
		t.Run(name, func(t *testing.T) {
			onWire(t, wiring{}, func(t *testing.T, r rig) {
				r.Start()
				r.AwaitPages(1)
				r.inject(c.faults)
				r.awaitDown(t, 3*patience)
				time.Sleep(minRetry / 2)
				if !r.pins[resetPin].isActive() || r.pins[transmitEnablePin].isActive() {
					t.Error("the modem is not held in reset with its transmitter off")
				}
				r.expectLog(t, c.want)
				r.inject(faults{})
				r.AwaitPages(2)
				r.AwaitPlans(2)
			})
		})
	}
}

func TestABabblingModemIsResetEvenWithNoCellUp(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.modem.SetRadio(false)
		r.Run()
		time.Sleep(time.Second)
		r.inject(faults{hang: func(out, in *modemwire.Frame) {
			h, _, _ := out.Decode()
			in.Encode(modemwire.Header{Session: h.Session, Sequence: h.Ack + 1, Ack: h.Sequence}, []byte{0xff, 0, 0})
		}})
		time.Sleep(2 * patience)
		r.expectLog(t, "has not stopped talking")
		r.modem.SetRadio(true)
		r.AwaitPages(1)
	})
}

func TestASlowLinkIsNotTakenForBabble(t *testing.T) {
	onWire(t, wiring{emulator: emulator.Options{Lead: modemwire.MaxLead}}, func(t *testing.T, r rig) {
		r.delay = 50 * time.Millisecond
		r.Broadcast(false)
		r.Start()
		time.Sleep(10 * patience)
		if h := r.Rig.Radio.Health(); h.Resets > 0 {
			t.Errorf("got %+v", h)
		}
	})
}

// FuzzModemPayload slips any octets into the stream of a working modem. The driver
// must keep the contract with its host, and be broadcasting again afterwards.
func FuzzModemPayload(f *testing.F) {
	for _, m := range []modemwire.Message{
		&modemwire.Welcome{}, &modemwire.Load{Load: hal.Load{Slots: 15}}, &modemwire.PrimarySent{Tag: 1},
		&modemwire.GSMState{CellState: modemwire.CellState{State: modemwire.RadioDown}}, &modemwire.LTEState{},
		&modemwire.GSMTick{Frame: 816}, &modemwire.LTETick{Frame: 800},
	} {
		f.Add(encode(m))
	}
	f.Fuzz(func(t *testing.T, extra []byte) {
		onWire(t, wiring{}, func(_ *testing.T, r rig) {
			// With nothing on air, no lie of the modem's can count against the driver.
			r.Broadcast(false)
			r.Start()
			r.inject(adding(extra))
			time.Sleep(100 * time.Millisecond)
			r.inject(faults{})
			r.modem.Reboot()
			time.Sleep(100 * time.Millisecond)
			r.Broadcast(true)
			r.AwaitPlans(1)
		})
	})
}
