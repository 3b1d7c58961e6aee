package logging

import (
	"fmt"
	"strings"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/report"
)

const (
	timeFormat = "2006-01-02T15:04:05.000Z07:00"
	maxValue   = 2048 // octets of a message or a field
)

var (
	textFormat = &logrus.TextFormatter{DisableColors: true, TimestampFormat: timeFormat, QuoteEmptyFields: true}
	jsonFormat = &logrus.JSONFormatter{DisableHTMLEscape: true, TimestampFormat: timeFormat}
)

// format gives one line, in which nothing that a peer wrote can start another or
// steer a terminal.
func format(e *logrus.Entry, json bool) []byte {
	plain := &logrus.Entry{Time: e.Time, Level: e.Level, Message: clip(e.Message), Data: make(logrus.Fields, len(e.Data))}
	for name, v := range e.Data {
		switch v.(type) {
		case bool, int, int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64:
			plain.Data[name] = v
		default:
			plain.Data[name] = clip(fmt.Sprint(v))
		}
	}
	// Neither formatter can fail on strings, integers and booleans.
	if !json {
		line, _ := textFormat.Format(plain)
		return line
	}
	line, _ := jsonFormat.Format(plain)
	return report.PrintableJSON(line)
}

func clip(s string) string {
	if len(s) <= maxValue {
		return s
	}
	return fmt.Sprintf("%s... (%d octets)", strings.ToValidUTF8(s[:maxValue], ""), len(s))
}
