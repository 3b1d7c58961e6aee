package report

import (
	"bytes"
	"fmt"
	"time"
	"unicode"
	"unicode/utf16"
)

//go:generate go run github.com/tinylib/msgp@v1.6.5 -file . -o encoding_gen.go -tests=false

// Everything is streamed to HTTP clients, and only an Event is also stored and
// read back. Times are strings, so that both forms have the same values.
//
//msgp:tag json
//msgp:ignore AlarmClass
//msgp:shim time.Time as:string using:formatTime/parseTime
//msgp:decode ignore Status Link Cell Channel Slot SlotUse Broadcast Shape Point Requests Radio Store Histogram Alarm Alarms Events Event EventKind Technology Result Severity AlarmKind EventType Gravity Site Relay Certificate History Record Airing
//msgp:marshal ignore Status Link Cell Channel Slot SlotUse Broadcast Shape Point Requests Radio Store Histogram Alarm Alarms Events EventKind Technology Result Severity AlarmKind EventType Gravity Site Relay Certificate History Record Airing
//msgp:unmarshal ignore Status Link Cell Channel Slot SlotUse Broadcast Shape Point Requests Radio Store Histogram Alarm Alarms Events EventKind Technology Result Severity AlarmKind EventType Gravity Site Relay Certificate History Record Airing
//msgp:size ignore Status Link Cell Channel Slot SlotUse Broadcast Shape Point Requests Radio Store Histogram Alarm Alarms Events EventKind Technology Result Severity AlarmKind EventType Gravity Site Relay Certificate History Record Airing

const timeLayout = "2006-01-02T15:04:05.000Z07:00"

func formatTime(t time.Time) string { return t.UTC().Format(timeLayout) }

// parseTime gives the zero time for what formatTime cannot have written.
func parseTime(s string) time.Time {
	t, _ := time.Parse(timeLayout, s)
	return t
}

// PrintableJSON escapes what JSON allows as it is but a terminal acts on,
// such as the C1 controls and direction overrides.
func PrintableJSON(json []byte) []byte {
	unprintable := func(c rune) bool { return c > '~' && !unicode.IsPrint(c) }
	if !bytes.ContainsFunc(json, unprintable) {
		return json
	}
	var escaped []byte
	for _, c := range string(json) {
		if !unprintable(c) {
			escaped = append(escaped, string(c)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}
