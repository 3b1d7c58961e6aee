package text

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// spelling has the invisible characters that ordinary text needs: the direction marks of
// Arabic and Hebrew, the joiners of Persian and Indic scripts, and where Thai, Khmer
// and Mongolian words may or may not break. None reorders more than a letter would.
const spelling = "\u200e\u200f\u061c" + "\u200c\u200d" + "\u200b\u2060\u00ad\u180e"

// Printable makes a peer's text safe to print on one line of a terminal. Line
// breaks, escapes, direction overrides and invalid UTF-8 appear as Go would quote
// them, as in \n and \x1b.
func Printable(text string) string {
	var out strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&out, `\x%02x`, text[0])
		case unicode.IsGraphic(r), strings.ContainsRune(spelling, r):
			out.WriteRune(r)
		default:
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
		text = text[size:]
	}
	return out.String()
}

// Lines splits a peer's text at its line breaks and makes each line Printable.
// Indent them, so that none passes for the program's own output.
func Lines(text string) []string {
	lines := strings.Split(unixLines(text), "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	return lines
}

func unixLines(text string) string {
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
}
