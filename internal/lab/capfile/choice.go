package capfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/geo"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// The identifiers of TS 23.041 9.4.1.2.2 that an alert can get.
const (
	presidential cbs.MessageID = 4370
	firstThreat  cbs.MessageID = 4371 // of eight, by severity, urgency and certainty
	amber        cbs.MessageID = 4379
	monthlyTest  cbs.MessageID = 4380
	exercise     cbs.MessageID = 4381
	publicSafety cbs.MessageID = 4396
	localTest    cbs.MessageID = 4398
)

// handlings are the values of the United States' parameter WEAHandling that outrank
// severity, urgency and certainty.
var handlings = map[string]cbs.MessageID{
	"presidential": presidential, "amber": amber, "public safety": publicSafety, "wea test": localTest,
}

// ID chooses the identifier for an alert's first language, and says what from.
func (a *Alert) ID(info Info) (id cbs.MessageID, from string) {
	switch a.Status {
	case Test:
		return monthlyTest, "status Test"
	case Exercise:
		return exercise, "status Exercise"
	}
	handling := info.fields["weahandling"]
	if id, ok := handlings[strings.ToLower(handling)]; ok {
		return id, "WEAHandling " + handling
	}
	from = fmt.Sprintf("severity %s, urgency %s and certainty %s", info.Severity, info.Urgency, info.Certainty)
	severity := slices.Index([]string{"Extreme", "Severe"}, info.Severity)
	urgency := slices.Index([]string{"Immediate", "Expected"}, info.Urgency)
	certainty := slices.Index([]string{"Observed", "Likely"}, info.Certainty)
	if min(severity, urgency, certainty) < 0 {
		return publicSafety, from + ", which are below a severe alert's"
	}
	return firstThreat + cbs.MessageID(4*severity+2*urgency+certainty), from
}

// Text is what could be broadcast, and the fields that it is made of.
type Text struct {
	Text    string
	From    []string
	LeftOut []string // to make it shorter
}

// forPhones are the parameters in which the United States and Canada give a text that
// was written for cell broadcast.
var forPhones = []string{"CMAMlongtext", "CMAMtext", "layer:SOREM:2.0:WirelessText"}

// Texts returns the texts that could stand for an info, the fullest first. If fields
// names any elements or parameters, there is one text, made of those.
func (info Info) Texts(fields []string) ([]Text, error) {
	if len(fields) > 0 {
		if t := info.join(fields...); t.Text != "" {
			return []Text{t}, nil
		}
		return nil, fmt.Errorf("line %d: <info> has no %s", info.line, strings.Join(fields, " or "))
	}
	for _, name := range forPhones {
		if t := info.join(name); t.Text != "" {
			return []Text{t}, nil
		}
	}
	full := info.join("headline", "description", "instruction")
	if full.Text == "" {
		return nil, fmt.Errorf("line %d: <info> has no headline, description or instruction, so there is no text to broadcast", info.line)
	}
	texts := []Text{full}
	if info.fields["description"] != "" {
		for _, t := range []Text{info.join("description", "instruction"), info.join("description")} {
			t.LeftOut = slices.DeleteFunc(slices.Clone(full.From), func(name string) bool { return slices.Contains(t.From, name) })
			texts = append(texts, t)
		}
	}
	return texts, nil
}

// join puts each field on a line, but for one that the next starts with, as a
// description often does with its headline.
func (info Info) join(names ...string) (t Text) {
	var lines []string
	for _, name := range names {
		field := info.fields[strings.ToLower(name)]
		if field == "" {
			continue
		}
		if last := len(lines) - 1; last >= 0 && (field == lines[last] || name == "description" && strings.HasPrefix(field, lines[last])) {
			lines, t.From = lines[:last], t.From[:last]
		}
		lines, t.From = append(lines, field), append(t.From, name)
	}
	t.Text = strings.Join(lines, "\n")
	return t
}

// Shapes returns an info's polygons and circles. They are partial if some area is given
// only by a name, a code or a point, and a fence would then hide the alert from it.
func (info Info) Shapes() (shapes []wac.Shape, partial bool, err error) {
	parsers := map[string]func(string) (wac.Shape, error){"polygon": geo.ParsePolygon, "circle": geo.ParseCircle}
	for _, area := range info.areas {
		before := len(shapes)
		for _, e := range area.children {
			parse := parsers[e.Local]
			if parse == nil || e.Space != area.Space || tidy(e.text) == "" {
				continue
			}
			switch s, err := parse(string(e.text)); {
			case errors.Is(err, geo.ErrNoRadius):
			case err != nil:
				return nil, false, fmt.Errorf("line %d: <%s>: %w", e.line, e.Local, err)
			default:
				shapes = append(shapes, s)
			}
		}
		partial = partial || len(shapes) == before
	}
	return shapes, partial, nil
}
