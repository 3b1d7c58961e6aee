// Package screen shows an alert as a phone would, in a terminal.
package screen

import (
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// Card draws an alert. The note, which may be empty, says when it came.
func Card(a handset.Alert, note string) string {
	title := text.Title(a.ID)
	var body, facts []string
	if a.Primary != nil {
		title, body = title+", primary notification", primary(*a.Primary)
	} else {
		content, err := a.Content()
		body, facts = text.Lines(content.String()), []string{content.Coding.String()}
		if index, ok := text.IndexIn(a.Serial, content.Text); ok {
			title, body = "Index of services", index.Tree()
		}
		if err != nil {
			body = append(body, "Not shown by a phone: "+err.Error())
		}
		if content.Language != "" {
			facts = append(facts, "language "+content.Language)
		}
		if len(a.Coordinates) > 0 {
			body, facts = append(body, Area(a.Coordinates)...), append(facts, Count(len(a.Coordinates), "octet")+" of coordinates")
		}
	}
	if a.IsETWSTest() {
		title += " [TEST: an ordinary phone would not show this]"
	}
	if a.Repeat {
		title += " (repeat)"
	}
	if facts = append([]string{fmt.Sprintf("%v on %s, %v", a.Reference, a.Bearer, a.Cell)}, facts...); note != "" {
		facts = append(facts, note)
	}
	return fmt.Sprintf("  ╭─ %s\n  │  %s\n  ╰─ %s\n", title, strings.Join(body, "\n  │  "), strings.Join(facts, " · "))
}

func primary(p cbs.Primary) []string {
	line := "Warning type: " + p.Type.String()
	if p.Type&cbs.UserAlert != 0 {
		line += "; sounds the alarm"
	}
	if p.Type&cbs.Popup != 0 {
		line += "; pops up"
	}
	if issued, ok := text.Timestamp(p.Security); ok {
		return []string{line, "Issued " + issued.Format(time.DateTime+" -07:00")}
	}
	return []string{line}
}

// Slot is one line about a page or a Schedule Message.
func Slot(s handset.Slot) string {
	where := fmt.Sprintf("%v, %v channel, frame %d", s.Cell, s.Channel, s.Frame)
	if s.Schedule != nil {
		return fmt.Sprintf("%s: schedule %v\n", where, s.Schedule)
	}
	return fmt.Sprintf("%s: %v page %d of %d\n", where, s.Page.Reference, s.Page.Number, s.Page.Total)
}

// CTCHSchedule is one line about a BMC Schedule Message, in the words of GSM's. The
// next Schedule Message is an S.
func CTCHSchedule(cell handset.Cell, frame uint32, s *utra.Schedule) string {
	line := fmt.Sprintf("%v, CTCH, frame %d: schedule", cell, frame)
	for _, d := range s.Sets {
		switch d.Use {
		case utra.NewMessage, utra.OldMessage:
			line += fmt.Sprint(" ", d.ID)
		case utra.RepeatOfNew, utra.RepeatOfOld:
			line += fmt.Sprint(" =", d.Of)
		case utra.ReadingAdvised:
			line += " ?"
		case utra.NextSchedule:
			line += " S"
		default:
			line += " -"
		}
		if d.New {
			line += "*"
		}
	}
	return line + "\n"
}

// Count is a number and its noun, as in "1 page" and "2 pages".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
