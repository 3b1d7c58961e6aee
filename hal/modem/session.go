package modem

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// session is what the driver knows of the modem from one hello to the next fault.
type session struct {
	link
	hosts
	decoder   modemwire.Decoder
	welcomed  bool
	version   uint8
	gsmCells  []*gsmCell // those that the modem can serve; the others are nil
	lteCells  []*lteCell
	umtsCells []*umtsCell
	cells     []*cell // of all kinds
}

func newSession(r *Radio, p port, h hosts) *session {
	return &session{link: newLink(r, p), hosts: h}
}

// run returns why the session failed.
func (s *session) run(ctx context.Context) error {
	welcome, err := s.greet(ctx)
	if err != nil {
		return err
	}
	s.radio.config.Log.WithFields(logrus.Fields{
		"firmware": string(welcome.Firmware), "protocol": welcome.Version, "gsm_cells": welcome.GSMCells, "lte_cells": welcome.LTECells,
		"umts_cells": welcome.UMTSCells,
	}).Info("the modem answered")
	s.port.set(transmitEnablePin, true)
	s.openCells(welcome)
	for {
		if err := s.wait(ctx); err != nil {
			return err
		}
		s.passRequests()
		payload, err := s.transfer(ctx)
		if err == nil {
			err = s.read(payload, s.handle)
		}
		if err == nil {
			err = s.supervise()
		}
		if err != nil {
			return err
		}
		s.passRequests() // those that the host made while it was being called
	}
}

// greet starts the session, which by itself makes the modem transmit nothing.
func (s *session) greet(ctx context.Context) (w modemwire.Welcome, err error) {
	if err := s.port.connect(ctx); err != nil {
		return w, err
	}
	s.Queue(&modemwire.Hello{Oldest: modemwire.Version, Newest: modemwire.Version2})
	for !s.welcomed {
		if err := s.wait(ctx); err != nil {
			return w, err
		}
		payload, err := s.transfer(ctx)
		if err != nil {
			return w, err
		}
		err = s.read(payload, func(m modemwire.Message) error {
			welcome, ok := m.(*modemwire.Welcome)
			if !ok || s.welcomed {
				return outOfTurn(m)
			}
			w, s.welcomed = *welcome, true
			w.Firmware = bytes.Clone(w.Firmware)
			return nil
		})
		if err != nil {
			return w, err
		}
		if !s.welcomed && s.age > s.port.bootTime()+patience {
			return w, errors.New("the modem takes frames, but does not answer the hello")
		}
	}
	if s.version = w.Version; w.Version < modemwire.Version || w.Version > modemwire.Version2 {
		return w, fmt.Errorf("the modem speaks version %d of the protocol and this release versions %d to %d; update one of them",
			w.Version, modemwire.Version, modemwire.Version2)
	}
	return w, nil
}

func (s *session) read(payload []byte, handle func(modemwire.Message) error) error {
	for len(payload) > 0 {
		m, rest, err := s.decoder.Next(payload)
		if err == nil {
			err = handle(m)
		}
		// An unknown message is a later version's addition.
		if err != nil && !errors.Is(err, modemwire.ErrUnknown) {
			return fmt.Errorf("the modem broke the protocol: %w", err)
		}
		payload = rest
	}
	return nil
}

func outOfTurn(m modemwire.Message) error {
	return fmt.Errorf("message %v is out of turn, or is about something that the modem was not given", m.Type())
}

func (s *session) handle(m modemwire.Message) error {
	ok := false
	switch m := m.(type) {
	case *modemwire.Reject:
		// The modem now lacks something that we take it to have.
		s.radio.rejections.Add(1)
		return fmt.Errorf("it rejected message %v", m.Refused)
	case *modemwire.GSMState:
		c := at(s.gsmCells, m.Cell)
		ok = c != nil && c.changeState(m.State)
	case *modemwire.GSMTick:
		c := at(s.gsmCells, m.Cell)
		ok = c != nil && c.ready && c.tick(m.Frame)
	case *modemwire.PageDone:
		c := at(s.gsmCells, m.Slot.Cell)
		ok = c != nil && c.pageDone(m)
	case *modemwire.Load:
		c := at(s.gsmCells, m.Cell)
		ok = c != nil && c.ready && (!c.up || c.load(m))
	case *modemwire.PrimarySent:
		c := at(s.gsmCells, m.Cell)
		ok = c != nil && c.up && c.primarySent(m.Tag)
	case *modemwire.LTEState:
		c := at(s.lteCells, m.Cell)
		ok = c != nil && c.changeState(m.State)
	case *modemwire.LTETick:
		c := at(s.lteCells, m.Cell)
		ok = c != nil && c.ready && (c.refused || c.tick(m.Frame))
	case *modemwire.LTESettings:
		c := at(s.lteCells, m.Cell)
		ok = c != nil && c.describe(m)
	case *modemwire.Unreadable:
		if c := at(s.lteCells, m.Cell); c != nil {
			ok = true
			c.setUnreadable(m.Messages)
		}
	case *modemwire.PlanDone:
		c := at(s.lteCells, m.Cell)
		ok = c != nil && c.planDone(m)
	default:
		ok = s.handleUMTS(m)
	}
	if !ok {
		return outOfTurn(m)
	}
	return nil
}

func at[C any](cells []*C, id hal.Cell) *C {
	if int(id) >= len(cells) {
		return nil
	}
	return cells[id]
}

// openCells opens each cell that the modem can serve. The others stay down.
func (s *session) openCells(w modemwire.Welcome) {
	config := &s.radio.config
	s.gsmCells, s.lteCells = make([]*gsmCell, len(config.GSM)), make([]*lteCell, len(config.LTE))
	for i := range config.GSM {
		c := newGSMCell(s, hal.Cell(i))
		if s.admit(&c.cell, gsmShortfall(w, i, config.GSM[i])) {
			s.gsmCells[i] = c
		}
	}
	for i := range config.LTE {
		c := newLTECell(s, hal.Cell(i))
		if s.admit(&c.cell, lteShortfall(w, i, config.LTE[i])) {
			s.lteCells[i] = c
		}
	}
	s.umtsCells = make([]*umtsCell, len(config.UMTS))
	for i := range config.UMTS {
		if c := newUMTSCell(s, hal.Cell(i)); s.admit(&c.cell, umtsShortfall(w, i)) {
			s.umtsCells[i] = c
		}
	}
}

func (s *session) admit(c *cell, shortfall error) bool {
	s.cells = append(s.cells, c)
	if shortfall != nil {
		c.keepDown(shortfall)
		return false
	}
	c.open()
	return true
}

func gsmShortfall(w modemwire.Welcome, i int, c hal.GSMCell) error {
	switch {
	case i >= w.GSMCells:
		return fmt.Errorf("gsm.cells[%d]: the modem has %d GSM cells; remove the rest", i, w.GSMCells)
	case c.Extended && w.Capabilities&modemwire.ExtendedCBCH == 0:
		return fmt.Errorf("gsm.cells[%d]: the modem has no extended CBCH; turn extended_cbch off", i)
	}
	return nil
}

func lteShortfall(w modemwire.Welcome, i int, c hal.LTECell) error {
	switch {
	case i >= w.LTECells:
		return fmt.Errorf("lte.cells[%d]: the modem has %d LTE cells; remove the rest", i, w.LTECells)
	case w.Version < modemwire.Version2 && c.Timing.TDD && w.Capabilities&modemwire.TDD == 0:
		return fmt.Errorf("lte.cells[%d]: the modem has no TDD; set duplex to fdd", i)
	}
	return nil
}

// passRequests queues what the host has asked for with SetPrimary, SetETWS and Cancel.
func (s *session) passRequests() {
	r := s.radio
	r.mu.Lock()
	defer r.mu.Unlock()
	select {
	case <-r.wake:
	default:
	}
	for _, slot := range r.cancels {
		if c := at(s.gsmCells, slot.Cell); c != nil && c.find(slot) >= 0 {
			s.Queue(&modemwire.Cancel{Slot: slot})
		}
	}
	r.cancels = r.cancels[:0]
	for id, c := range s.gsmCells {
		if c != nil && c.up {
			c.setPrimary(r.primaries[id])
		}
	}
	for id, c := range s.umtsCells {
		if c != nil && c.up {
			c.setETWS(r.etws[id])
		}
	}
}

// supervise fails if a cell has gone quiet, and sets the LEDs and the pace of polling.
func (s *session) supervise() error {
	allUp, onAir, owed := true, false, false
	for _, c := range s.cells {
		if err := c.supervise(); err != nil {
			return err
		}
		allUp, onAir, owed = allUp && c.up, onAir || c.traffic.onAir(), owed || c.isOwed()
	}
	s.idle = !onAir && !owed
	s.port.set(statusLED, allUp)
	s.port.set(warningLED, onAir)
	return nil
}

// end silences the modem, and then tells the hosts. A nil reason is a clean stop,
// in which the cells have not failed.
func (s *session) end(reason error) {
	s.timer.Stop()
	s.port.set(transmitEnablePin, false)
	s.port.disconnect()
	s.port.set(statusLED, false)
	s.port.set(warningLED, false)
	for _, c := range s.cells {
		c.drop(reason)
	}
	for _, c := range s.lteCells {
		if c != nil && reason != nil {
			c.setUnreadable(0)
		}
	}
}
