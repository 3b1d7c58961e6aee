package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// What is sent unless the flags say otherwise. It ends by itself, as a forgotten
// test should.
const (
	defaultID     cbs.MessageID = 4380 // the monthly test, which phones hide
	defaultText                 = "This is a test of the warning system. No action is needed."
	defaultCount                = 60
	defaultPeriod               = 10 * time.Second
)

// The parts of an ETWS warning.
const (
	primaryPart = "primary"
	textPart    = "text"
)

// referenceFlags name a message.
type referenceFlags struct {
	id     *cbs.MessageID
	serial *cbs.SerialNumber
}

func (r *referenceFlags) register(cmd *cobra.Command, serialUsage string) {
	r.typeFlag(cmd)
	cmd.Flags().Func("serial", serialUsage, optional(&r.serial, number[cbs.SerialNumber]))
}

func (r *referenceFlags) typeFlag(cmd *cobra.Command) {
	cmd.Flags().Func("type", "the `ALERT`: an identifier, or "+strings.Join(text.AlertNames(), ", "), optional(&r.id, text.ParseAlert))
}

const earlierSerialUsage = "the message's serial `NUMBER`; in a scenario or on the bench, by default the last one sent"

// earlier finds the message that the flags name. Of one that another run sent, it
// can only guess the parts.
func (r *referenceFlags) earlier(d *shell, radio handset.Radio) (session.Sent, error) {
	if m := d.Latest(radio, r.id, r.serial); m != nil {
		return *m, nil
	}
	if r.serial == nil {
		return session.Sent{}, errors.New("which message? Give its --type and --serial, which were printed when it was sent")
	}
	m := session.Sent{Radio: radio, Reference: cbs.Reference{ID: defaultID, Serial: *r.serial}, Text: true}
	if r.id != nil {
		m.ID = *r.id
	}
	m.Primary = m.ID.IsETWS()
	return m, nil
}

func onlyFlag(cmd *cobra.Command, only *string) {
	cmd.Flags().Func("only", "just one `PART` of an ETWS warning: primary or text", func(s string) (err error) {
		*only, err = oneOf(s, primaryPart, textPart)
		return err
	})
}

func narrow(m session.Sent, only string) session.Sent {
	if only != "" {
		m.Primary, m.Text = only == primaryPart, only == textPart
	}
	return m
}

// messageFlags are what a write has on any radio.
type messageFlags struct {
	referenceFlags
	contentFlags
	cap         capFlags
	fence       fenceFlags
	trigger     triggerFlags
	only        string
	warningType *cbs.WarningType
	security    *cbs.SecurityInfo
	count       uint16
	period      string
}

// registerContents adds the flags that say what an alert holds.
func (m *messageFlags) registerContents(cmd *cobra.Command) {
	m.contentFlags.register(cmd)
	m.cap.register(cmd)
	m.fence.register(cmd)
	m.trigger.register(cmd)
	cmd.MarkFlagsMutuallyExclusive("file", "index", "hex", "cap", "trigger")
	cmd.MarkFlagsMutuallyExclusive("cap", "dcs")
}

func (m *messageFlags) register(cmd *cobra.Command, serialUsage, periodUnit string) {
	m.referenceFlags.register(cmd, serialUsage)
	m.registerContents(cmd)
	onlyFlag(cmd, &m.only)
	f := cmd.Flags()
	f.Uint16Var(&m.count, "count", defaultCount, "broadcast it `N` times; 0 is until it is killed; for --cap, by default until it expires")
	f.Func("period", "the `TIME` between broadcasts, such as 30s, or a number of "+periodUnit+" (default about 10s)", func(s string) (err error) {
		m.period = s
		_, err = parsePeriod(s, time.Second)
		return err
	})
	f.Func("warning-type", "send a primary notification with these 16 `BITS`, in place of the alert's hazard, alarm and popup", optional(&m.warningType, number[cbs.WarningType]))
	f.Func("timestamp", "put a `TIME` in the primary notification's security information: now, or as in 2030-03-11T14:46:00+09:00", func(s string) error {
		at, err := time.Parse(time.RFC3339, s)
		if s == "now" {
			at, err = time.Now(), nil
		}
		if err != nil {
			return errors.New("want now, or a time as in 2030-03-11T14:46:00+09:00")
		}
		m.security, err = text.Stamp(at)
		return err
	})
}

func parsePeriod(s string, unit time.Duration) (time.Duration, error) {
	if n, err := number[uint32](s); err == nil {
		return time.Duration(n) * unit, nil
	}
	span, err := time.ParseDuration(s)
	if err != nil || span < 0 {
		return 0, errors.New("want a time such as 30s, or a whole number")
	}
	return span, nil
}

// periodIn counts the period in a protocol's units, to the nearest.
func (m *messageFlags) periodIn(unit time.Duration, most int) (int, error) {
	span, err := parsePeriod(cmp.Or(m.period, defaultPeriod.String()), unit)
	units := math.Round(float64(span) / float64(unit))
	if err != nil || units > float64(most) {
		return 0, fmt.Errorf("--period %s: want a time such as 30s, or a number of units of %.4g s, up to %d of them", m.period, unit.Seconds(), most)
	}
	if span > 0 {
		units = max(1, units)
	}
	return int(units), nil
}

// broadcasts is the count that the flags give, or that lasts until a message expires.
func (m *messageFlags) broadcasts(of message, period time.Duration) uint16 {
	switch {
	case of.expires.IsZero():
		return m.count
	case period == 0:
		return 1
	default:
		return uint16(min(1+max(0, time.Until(of.expires))/period, math.MaxUint16))
	}
}

func repetition(count uint16, period time.Duration) string {
	switch count {
	case 0:
		return fmt.Sprintf("every %v until killed", period.Round(100*time.Millisecond))
	case 1:
		return "once"
	default:
		return fmt.Sprintf("%d times, every %v", count, period.Round(100*time.Millisecond))
	}
}

func named(r cbs.Reference) string { return fmt.Sprintf("%v (%s)", r, text.Title(r.ID)) }
