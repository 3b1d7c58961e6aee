package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/capfile"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// route is what differs between the protocols in sending an alert.
type route struct {
	radio handset.Radio
	// check, if set, refuses what write would, so that no alert is left half sent.
	check func(message) error
	// write has the session remember the message, unless no cell took it.
	write func(message) error
	// kill goes to the cells that the message names, and else to those of the flags.
	kill func(session.Sent) error
}

// plan is all that one command does: an alert has a message for each language.
type plan struct {
	messages []message
	cap      *capfile.Alert // that they came from, or nil
	ends     []session.Sent // what its Update or Cancel stops first
}

// send broadcasts the alert that the flags and the words describe.
func (m *messageFlags) send(d *shell, cmd *cobra.Command, words []string, via route) error {
	p, err := m.compose(d, cmd, words, via.radio)
	if err != nil {
		return err
	}
	if p.cap != nil {
		if p.ends, err = d.capHistory.EndedBy(p.cap, via.radio); err != nil {
			return err
		}
		if err := m.admit(cmd, &p); err != nil {
			return err
		}
		if p.cap.Type != capfile.New && len(p.ends) == 0 {
			unknown := fmt.Errorf("nothing that its <references> name was sent on %s from this bench", via.radio)
			if p.cap.Type == capfile.Cancel {
				return fmt.Errorf("%s: %w; to stop a message from elsewhere, use kill", m.cap.file, unknown)
			}
			cmd.Printf("It goes as a new alert: %v\n", unknown)
		}
	}
	m.number(d, p)
	return d.carryOut(cmd, p, via)
}

// replace puts a new version of old, and of its other languages, in their place.
func (m *messageFlags) replace(d *shell, cmd *cobra.Command, words []string, old session.Sent, serial cbs.SerialNumber, via route) error {
	if m.cap.file != "" {
		return errors.New("a CAP Update says itself what it replaces; give it to send")
	}
	olds := []session.Sent{old}
	if m.id == nil && m.serial == nil {
		olds = d.alertOf(old)
	}
	m.id = &olds[0].ID
	p, err := m.compose(d, cmd, words, via.radio)
	if err != nil {
		return err
	}
	if serial>>4 == old.Serial>>4 {
		serial = olds[0].Serial&^0xf | serial&0xf
	}
	for i := range p.messages {
		next, nth := &p.messages[i], p.sameID(i)
		next.Serial, next.old = laterCode(serial, nth), olds[0]
		next.old.Reference = cbs.Reference{ID: next.ID, Serial: laterCode(olds[0].Serial, nth)}
		// Of an alert that this session sent, it knows whether a language is new.
		if !olds[0].At.IsZero() && d.Latest(via.radio, &next.old.ID, &next.old.Serial) == nil {
			if next.old = (session.Sent{}); nth > 0 {
				d.Serials.Next(next.ID) // that code is now taken
			}
		}
	}
	for _, dropped := range olds[min(len(olds), len(p.messages)):] {
		dropped.Cells, dropped.Areas = nil, nil // it stays in any cell that keeps the old version
		p.ends = append(p.ends, dropped)
	}
	return d.carryOut(cmd, p, via)
}

// sameID counts the messages before the ith that have its identifier.
func (p plan) sameID(i int) (n int) {
	for _, m := range p.messages[:i] {
		if m.ID == p.messages[i].ID {
			n++
		}
	}
	return n
}

// laterCode tells apart the messages of one alert that share an identifier.
func laterCode(s cbs.SerialNumber, n int) cbs.SerialNumber {
	const code = 0x3ff0
	return s&^code | (s+cbs.SerialNumber(n<<4))&code
}

// nextVersion is the serial number of an Update that keeps its alert's message codes and
// raises the update number (TS 23.041 9.4.1.2.1). It cannot if it needs a code more, which
// may be another alert's. No version is followed twice, as phones would drop the second.
func (p plan) nextVersion(history *capfile.History) (cbs.SerialNumber, bool) {
	current := slices.DeleteFunc(slices.Clone(p.ends), history.IsFollowed)
	first := slices.IndexFunc(current, func(old session.Sent) bool { return old.ID == p.messages[0].ID })
	if first < 0 {
		return 0, false
	}
	serial := current[first].Serial
	for i := range p.messages {
		needed := laterCode(serial, p.sameID(i))
		if !slices.ContainsFunc(current, func(old session.Sent) bool { return old.Serial == needed }) {
			return 0, false
		}
	}
	return session.Updated(serial), true
}

// number gives every language the alert's serial number.
func (m *messageFlags) number(d *shell, p plan) {
	if len(p.messages) == 0 {
		return
	}
	first := p.messages[0].ID
	fresh := d.Serials.Next(first)
	serial := fresh
	switch next, isUpdate := p.nextVersion(&d.capHistory); {
	case m.serial != nil:
		serial = *m.serial
	case isUpdate:
		serial = next
	case m.index != "":
		serial = session.PLMNWide | text.IndexCode<<4 | fresh>>4&0xf
	}
	for i := range p.messages {
		nth := p.sameID(i)
		if p.messages[i].Serial = laterCode(serial, nth); nth > 0 {
			d.Serials.Next(first) // that code is now taken
		}
	}
}

// carryOut goes on after a refusal, so that one language does not cost the others.
func (d *shell) carryOut(cmd *cobra.Command, p plan, via route) (refusal error) {
	for i, m := range p.messages {
		if via.check != nil {
			if err := via.check(m); err != nil {
				return err
			}
		}
		if i == 0 || !slices.Equal(m.coordinates, p.messages[i-1].coordinates) {
			printFence(cmd.OutOrStdout(), m)
		}
	}
	note := func(err error) {
		if err != nil {
			cmd.Printf("A later CAP Update or Cancel may not find this message: %v\n", err)
		}
	}
	for i, old := range p.ends {
		// What has a successor may simply have run out, or have been on an earlier bench.
		followed := len(p.messages) > 0 || slices.ContainsFunc(p.ends[i+1:], func(later session.Sent) bool {
			return later.ID == old.ID || d.capHistory.IsFollowed(old) && !d.capHistory.IsFollowed(later)
		})
		switch err := via.kill(old); {
		case err == nil:
			note(d.capHistory.Forget(old))
		case !errors.Is(err, scenario.ErrUnmet):
			return err
		case !errors.Is(err, session.ErrNoSuchMessage):
			refusal = errors.Join(refusal, fmt.Errorf("%s may still be on air, as %w; to stop it, use kill %s", named(old.Reference), err, killFlags(old)))
			if followed {
				note(d.capHistory.Follow(old))
			}
		case followed:
			cmd.Printf("%s was over already\n", named(old.Reference))
			note(d.capHistory.Forget(old)) // on GSM and UMTS another kill of it would end its Update
		default:
			refusal = cmp.Or(refusal, err)
		}
	}
	var taken []session.Sent
	for _, m := range p.messages {
		before := d.Latest("", nil, nil)
		err := via.write(m)
		if sent := d.Latest("", nil, nil); sent != before {
			taken = append(taken, *sent)
			if d.lastAlert = taken; p.cap != nil {
				note(d.capHistory.Add(p.cap.Name, *sent))
			}
		}
		if err != nil && !errors.Is(err, scenario.ErrUnmet) {
			return err
		}
		refusal = cmp.Or(refusal, err)
	}
	return refusal
}

// alertOf returns m with its other languages, if it is of the last alert sent.
func (d *shell) alertOf(m session.Sent) []session.Sent {
	if slices.ContainsFunc(d.lastAlert, func(other session.Sent) bool { return other.Radio == m.Radio && other.Reference == m.Reference }) {
		return d.lastAlert
	}
	return []session.Sent{m}
}

// each calls do for the message that the flags name, or else for every language of the
// last alert.
func (r *referenceFlags) each(d *shell, radio handset.Radio, do func(session.Sent) error) (refusal error) {
	m, err := r.earlier(d, radio)
	switch {
	case err != nil:
		return err
	case r.id != nil || r.serial != nil:
		return do(m)
	}
	for _, m := range d.alertOf(m) {
		err := do(m)
		if err != nil && !errors.Is(err, scenario.ErrUnmet) {
			return err
		}
		refusal = cmp.Or(refusal, err)
	}
	return refusal
}
