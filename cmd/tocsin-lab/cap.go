package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/capfile"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// capFlags take a whole alert from an authority's file.
type capFlags struct {
	file           string
	fields         []string
	real, noShapes bool
}

func (c *capFlags) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.Func("cap", "take the type, texts, area and expiry from a CAP `FILE`, which may be an Update or a Cancel", once(into(&c.file)))
	f.StringSliceVar(&c.fields, "cap-text", nil, "make the text of these `FIELDS`: event, headline, description, instruction, or a parameter's name")
	f.BoolVar(&c.noShapes, "no-shapes", false, "leave out the CAP file's polygons and circles")
	f.BoolVar(&c.real, "real", false, "send a CAP alert that is no test or exercise, although it alarms every phone in reach")
}

// maxCAPMessages keeps one alert well within the message codes, of which each text takes one.
const maxCAPMessages = 128

// capChoices turns a CAP file into messages, and prints each choice that it makes.
type capChoices struct {
	*messageFlags
	*capfile.Alert
	out         io.Writer
	radio       handset.Radio
	coordinates []byte // from the flags, in place of the file's
}

func (c capChoices) say(format string, args ...any) {
	fmt.Fprintln(c.out, text.Printable(fmt.Sprintf(format, args...)))
}

func (m *messageFlags) fromCAP(d *shell, cmd *cobra.Command, radio handset.Radio, coordinates []byte) (plan, error) {
	return readFile(d, cmd, m.cap.file, func(in io.Reader) (plan, error) {
		alert, err := capfile.Read(in)
		if err != nil {
			return plan{}, err
		}
		messages, err := capChoices{m, alert, cmd.OutOrStdout(), radio, coordinates}.messages()
		return plan{messages: messages, cap: alert}, err
	})
}

func (c capChoices) messages() (all []message, err error) {
	c.say("CAP %s %v, status %s, scope %s", c.Type, c.Name, c.Status, cmp.Or(c.Scope, "not given"))
	for _, name := range c.References {
		c.say("  ends %v", name)
	}
	infos, err := c.infos()
	if err != nil {
		return nil, err
	}
	for _, info := range infos {
		m, err := c.message(info, info.Language != infos[0].Language)
		if err != nil {
			return nil, err
		}
		// Infos that say the same for several areas are one message to a phone.
		i := slices.IndexFunc(all, func(other message) bool {
			return other.ID == m.ID && other.expires.Equal(m.expires) && reflect.DeepEqual(other.content, m.content)
		})
		if i < 0 {
			if all = append(all, m); len(all) > maxCAPMessages {
				return nil, fmt.Errorf("it has more than %d different texts; choose some with --language", maxCAPMessages)
			}
			continue
		}
		c.say("    is the same as an earlier text, and joins it")
		if all[i].coordinates, err = c.union(all[i].coordinates, m.coordinates); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// infos are those that --language chooses, in its order.
func (c capChoices) infos() (chosen []capfile.Info, err error) {
	if len(c.languages) == 0 || c.Type == capfile.Cancel {
		return c.Infos, nil
	}
	for _, language := range c.languages {
		before, others := len(chosen), []string{}
		for _, info := range c.Infos {
			if others = append(others, info.Language); strings.EqualFold(info.Language, language) {
				chosen = append(chosen, info)
			}
		}
		if len(chosen) == before {
			return nil, fmt.Errorf("it has no text in %s, but only in %s", language, strings.Join(slices.Compact(others), ", "))
		}
	}
	return chosen, nil
}

func (c capChoices) message(info capfile.Info, additional bool) (m message, err error) {
	id, from := c.ID(info)
	if c.id != nil {
		id, from = *c.id, "--type"
	}
	if m, err = c.parts(id, true); err != nil {
		return m, err
	}
	if additional {
		m.ID = text.AdditionalLanguage(id)
	}
	c.say("  %s: %d (%s), from %s", info.Language, m.ID, text.Title(m.ID), from)
	if m.content, err = c.text(info); err != nil {
		return m, err
	}
	if info.Effective.After(time.Now()) {
		c.say("    is effective from %s, but the bench does not wait", info.Effective.Format(time.RFC3339))
	}
	if m.expires = info.Expires; !m.expires.IsZero() {
		c.say("    expires %s", m.expires.Format(time.RFC3339))
	}
	m.coordinates, err = c.shapes(info)
	return m, err
}

// text is the fullest that fits. None is ever cut short.
func (c capChoices) text(info capfile.Info) (built content, err error) {
	texts, err := info.Texts(c.cap.fields)
	if err != nil {
		return built, err
	}
	if len(info.Language) > 2 {
		info.Language = "" // TS 23.038 has only two letters for it
	}
	for _, t := range texts {
		if built, err = c.fromText(t.Text, info.Language); err != nil {
			continue
		}
		c.say("    text from %s", strings.Join(t.From, ", "))
		if len(t.LeftOut) > 0 {
			c.say("    leaves out the %s, for want of room", strings.Join(t.LeftOut, " and "))
		}
		for _, line := range text.Lines(t.Text) {
			fmt.Fprintln(c.out, "    │", line)
		}
		return built, nil
	}
	return built, fmt.Errorf("%s: %w; choose another field, as with --cap-text headline", strings.Join(texts[len(texts)-1].From, ", "), err)
}

func (c capChoices) shapes(info capfile.Info) ([]byte, error) {
	if c.coordinates != nil || c.cap.noShapes {
		return c.coordinates, nil
	}
	shapes, partial, err := info.Shapes()
	switch {
	case err == nil && len(shapes) == 0:
		c.say("    has no polygon or circle, so every phone in the cells shows it")
	case c.radio != handset.LTE:
		c.say("    goes without its shapes, as %s carries none; every phone in the cells shows it", c.radio)
	case err != nil:
		return nil, otherShapes(err)
	case partial:
		c.say("    goes without its shapes, as some of its area has none; every phone in the cells shows it")
	default:
		coordinates, err := c.fence.encode(shapes)
		return coordinates, otherShapes(err)
	}
	return nil, nil
}

// union is everywhere if either is.
func (c capChoices) union(a, b []byte) ([]byte, error) {
	if a == nil || b == nil {
		return nil, nil
	}
	if bytes.Equal(a, b) {
		return a, nil
	}
	both, _ := wac.Decode(slices.Concat(a, b))
	coordinates, err := both.Encode()
	return coordinates, otherShapes(err)
}

func otherShapes(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w; give other shapes with --polygon, --circle or --geojson, or none with --no-shapes", err)
}

// needsReal refuses whatever would start or stop a warning that phones take for real.
func (m *messageFlags) needsReal(p *plan) error {
	if m.cap.real {
		return nil
	}
	alarms := m.warningType != nil || m.id != nil && m.id.Rank() == cbs.Real
	asTest := !alarms && m.id != nil && m.id.Rank() == cbs.Test
	stopped := slices.IndexFunc(p.ends, func(old session.Sent) bool { return old.ID.Rank() == cbs.Real })
	switch {
	case stopped >= 0:
		return fmt.Errorf("%s would stop %s, which is no test or exercise; to do that, add --real", m.cap.file, named(p.ends[stopped].Reference))
	case !p.cap.IsDrill() && !asTest:
		return fmt.Errorf("%s has status %s, so it is no test or exercise, and real phones would take it for real; "+
			"send it as a test with --type test, or as it is with --real", m.cap.file, p.cap.Status)
	case alarms:
		return fmt.Errorf("%s has status %s, but with this --type or --warning-type real phones would take it for real; to send it so, add --real", m.cap.file, p.cap.Status)
	default:
		return nil
	}
}

// admit refuses an alert that would alarm phones unasked, and drops what has expired.
func (m *messageFlags) admit(cmd *cobra.Command, p *plan) error {
	alarming := m.needsReal(p)
	var over error
	var current []message
	for _, message := range p.messages {
		if cmd.Flags().Changed("count") {
			message.expires = time.Time{}
		}
		if message.expires.IsZero() || message.expires.After(time.Now()) {
			current = append(current, message)
			continue
		}
		over = fmt.Errorf("%s expired at %s; to send it all the same, give a --count", m.cap.file, message.expires.Format(time.RFC3339))
	}
	// An Update that has expired still ends what it follows.
	if p.messages = current; over != nil && alarming == nil && len(current)+len(p.ends) > 0 {
		cmd.Printf("Leaving out a text: %v\n", over)
		return nil
	}
	return errors.Join(alarming, over)
}
