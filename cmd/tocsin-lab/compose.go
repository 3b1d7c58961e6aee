package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// message is one language of an alert, ready to send.
type message struct {
	session.Sent
	content
	warningType cbs.WarningType
	coordinates []byte
	expires     time.Time    // if set, it decides the count
	old         session.Sent // that it replaces, if any
}

// compose builds an alert's messages, but for their serial numbers.
func (m *messageFlags) compose(d *shell, cmd *cobra.Command, words []string, radio handset.Radio) (p plan, err error) {
	coordinates, err := m.fence.build(d, cmd, radio)
	switch {
	case err != nil:
	case m.cap.file != "" && len(words) > 0:
		err = errors.New("give a text or --cap, not both")
	case m.cap.file != "":
		p, err = m.fromCAP(d, cmd, radio, coordinates)
	case m.cap.real || m.cap.noShapes || m.cap.fields != nil:
		err = errors.New("--cap-text, --no-shapes and --real go with --cap")
	case coordinates == nil && m.fence.area.MaxWait != nil:
		err = errors.New("--max-wait goes with a shape, such as --circle")
	default:
		p.messages, err = m.fromFlags(d, cmd, words, coordinates)
	}
	if err == nil && len(p.messages) > 1 && (p.messages[0].Primary || p.messages[0].ID.IsETWS()) {
		err = fmt.Errorf("an ETWS warning has one text at a time, and this has %d; keep one --language, or put them all in one text", len(p.messages))
	}
	return p, err
}

func (m *messageFlags) fromFlags(d *shell, cmd *cobra.Command, words []string, coordinates []byte) (all []message, err error) {
	id := defaultID
	switch {
	case m.id != nil:
		id = *m.id
	case m.index != "":
		id = 0 // the root of the index
	case m.trigger.given():
		id = wac.TriggerID
	}
	hasText := len(words) > 0 || m.given()
	built, err := m.parts(id, hasText)
	if built.coordinates = coordinates; err != nil {
		return nil, err
	}
	var contents []content
	switch isTrigger := id == wac.TriggerID && m.octets == nil; {
	case !isTrigger && m.trigger.given():
		err = errors.New("--trigger and --shared-area are for --type geo-fencing")
	case !built.Text:
		return []message{built}, nil
	case isTrigger && hasText:
		err = errNoTrigger
	case isTrigger:
		contents = make([]content, 1)
		contents[0], err = m.trigger.build(d)
	case hasText:
		contents, err = m.build(d, cmd, words)
	default:
		contents, err = m.build(d, cmd, []string{defaultText})
	}
	for _, built.content = range contents {
		all, built.ID = append(all, built), text.AdditionalLanguage(id)
	}
	return all, err
}

// parts gives an ETWS alert a primary notification, and a text if there is one. Any
// other alert has a text, if only the default.
func (m *messageFlags) parts(id cbs.MessageID, hasText bool) (built message, err error) {
	built.ID, built.Primary = id, id.IsETWS() || m.warningType != nil
	built.Text = hasText || !built.Primary
	built.Sent, built.warningType = narrow(built.Sent, m.only), m.primaryType(id)
	switch {
	case hasText && !built.Text:
		err = errors.New("a primary notification has no text; leave out the text, or --only primary")
	case !built.Primary && (m.security != nil || m.warningType != nil):
		err = errors.New("--timestamp and --warning-type are for a primary notification, as --type tsunami has")
	case id == wac.TriggerID && m.cap.file != "":
		err = errNoTrigger
	}
	return built, err
}

func (m *messageFlags) primaryType(id cbs.MessageID) cbs.WarningType {
	if m.warningType != nil {
		return *m.warningType
	}
	hazard, ok := map[cbs.MessageID]cbs.WarningType{
		4352: cbs.Earthquake, 4353: cbs.Tsunami, 4354: cbs.EarthquakeAndTsunami, 4355: cbs.TestWarning, 4422: cbs.TestWarning,
	}[id]
	if !ok {
		hazard = cbs.OtherWarning
	}
	return hazard | cbs.UserAlert | cbs.Popup
}

// summary says what a message's pages hold, in a few words.
func (m message) summary() string {
	if m.ID != wac.TriggerID {
		return fmt.Sprint(m.content)
	}
	shown, err := text.DecodePages(m.ID, m.dcs, m.pages)
	if err != nil {
		return fmt.Sprintf("%v (%v)", m.content, err)
	}
	return shown.Text
}
