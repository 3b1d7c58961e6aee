// Package text turns text into the pages of a cell broadcast and back
// (TS 23.038), and knows what else a person sees of an alert: its name, its
// timestamp and the CBS Index. The agent only decodes, for display; what it
// sends is opaque to it.
package text

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/cbs"
)

// Coding is how the octets of a page are to be read.
type Coding uint8

// The codings. The octets of the first two are text.
const (
	GSM7 Coding = iota
	UCS2
	Data
	Compressed
	Trigger // a geo-fencing trigger, which Decode alone never finds
)

// IsText reports whether contents of this coding decode to words, and not to hex.
func (c Coding) IsText() bool { return c == GSM7 || c == UCS2 || c == Trigger }

func (c Coding) String() string {
	return [...]string{"GSM 7-bit", "UCS-2", "8-bit data", "compressed", "geo-fencing trigger"}[c]
}

// Data coding schemes of TS 23.038 5.
const (
	dcsGSM7         cbs.DCS = 0x0f
	dcsGSM7Prefixed cbs.DCS = 0x10
	dcsUCS2Prefixed cbs.DCS = 0x11
	dcsUCS2         cbs.DCS = 0x48

	DCSData cbs.DCS = 0x44 // 8-bit data
)

// languages are those that have a data coding scheme of their own.
var languages = [...]string{
	"de", "en", "it", "fr", "es", "nl", "sv", "da", "pt", "fi", "no", "el", "tr", "hu", "pl",
	0x20: "cs", "he", "ar", "ru", "is",
}

const letters = "abcdefghijklmnopqrstuvwxyz"

func isLanguage(s string) bool { return len(s) == 2 && strings.Trim(s, letters) == "" }

// scheme is what a data coding scheme says.
type scheme struct {
	coding   Coding
	language string
	prefixed bool // each page starts with its language
	header   bool // each page starts with a user data header
}

// schemeOf reads reserved values as GSM 7-bit, as TS 23.038 5 asks.
func schemeOf(dcs cbs.DCS) scheme {
	general := [...]Coding{GSM7, Data, UCS2, GSM7}[dcs>>2&3]
	switch group := dcs >> 4; {
	case dcs == dcsGSM7Prefixed:
		return scheme{coding: GSM7, prefixed: true}
	case dcs == dcsUCS2Prefixed:
		return scheme{coding: UCS2, prefixed: true}
	case int(dcs) < len(languages):
		return scheme{coding: GSM7, language: languages[dcs]}
	case group == 0b0110, group == 0b0111:
		return scheme{coding: Compressed}
	case group == 0b0100, group == 0b0101:
		return scheme{coding: general}
	case group == 0b1001:
		return scheme{coding: general, header: true}
	case group == 0b1101, group == 0b1110, group == 0b1111 && dcs&0b100 != 0:
		return scheme{coding: Data}
	default:
		return scheme{coding: GSM7}
	}
}

// dcsFor picks the scheme that leaves most room for text.
func dcsFor(coding Coding, language string) cbs.DCS {
	own := slices.Index(languages[:], language)
	switch {
	case coding == UCS2 && language == "":
		return dcsUCS2
	case coding == UCS2:
		return dcsUCS2Prefixed
	case language == "":
		return dcsGSM7
	case own >= 0:
		return cbs.DCS(own)
	default:
		return dcsGSM7Prefixed
	}
}
