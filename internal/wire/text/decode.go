package text

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/tocsin/tocsin/cbs"
)

// Content is what a message's pages say.
type Content struct {
	// Text is a peer's, so pass it through Printable for a terminal. It is the
	// octets in hex if the coding is not text.
	Text     string
	Coding   Coding
	Language string // ISO 639, or empty
}

// String is the text, or the hex after a note of why it is hex.
func (c Content) String() string {
	if c.Coding.IsText() {
		return c.Text
	}
	return "(" + c.Coding.String() + ", in hex) " + c.Text
}

// Decode reads the useful octets of any pages, without their padding. It joins
// a character that the sender split between two pages.
func Decode(dcs cbs.DCS, pages []cbs.Page) Content {
	s := schemeOf(dcs)
	c := Content{Coding: s.coding, Language: s.language}
	var units []uint16
	var prefix string
	for i := range pages {
		octets := pages[i].Content[:min(pages[i].Length, cbs.PageSize)]
		if len(octets) == 0 {
			octets = pages[i].Content[:] // GSM sends no length, so its handsets show it all
		}
		if !s.coding.IsText() {
			c.Text += hex.EncodeToString(octets)
			continue
		}
		page := s.units(octets)
		// The language belongs on every page, but some senders give it once.
		if language, n := s.prefix(octets); n > 0 && (i == 0 || language == prefix) {
			prefix, page = language, page[n:]
		}
		units = append(units, s.unpadded(page)...)
	}
	if language := strings.ToLower(prefix); isLanguage(language) {
		c.Language = language
	}
	switch s.coding {
	case GSM7:
		c.Text = gsm7String(units)
	case UCS2:
		c.Text = string(utf16.Decode(units))
	}
	return c
}

// units are a page's septets or 16-bit words, after any user data header
// (TS 23.040 9.2.3.24).
func (s scheme) units(octets []byte) []uint16 {
	skip := 0
	if s.header && len(octets) > 0 {
		skip = min(1+int(octets[0]), len(octets))
	}
	if s.coding == GSM7 {
		septets := unpack(octets)
		return septets[min((skip*8+6)/7, len(septets)):]
	}
	var words []uint16
	for octets = octets[skip:]; len(octets) >= 2; octets = octets[2:] {
		words = append(words, binary.BigEndian.Uint16(octets))
	}
	return words
}

// prefix is the language that starts a page, and the units that it takes.
func (s scheme) prefix(octets []byte) (language string, n int) {
	if !s.prefixed {
		return "", 0
	}
	switch septets := unpack(octets[:min(3, len(octets))]); {
	case s.coding == UCS2 && len(septets) >= 2:
		return gsm7String(septets[:2]), 1
	case s.coding == GSM7 && len(septets) == 3 && septets[2] == cr:
		return gsm7String(septets[:2]), 3
	default:
		return "", 0
	}
}

// unpadded drops zero fill too in UCS-2. In 7-bit a zero is "@", and handsets
// show it.
func (s scheme) unpadded(units []uint16) []uint16 {
	for i, u := range slices.Backward(units) {
		if u != cr && (u != 0 || s.coding == GSM7) {
			return units[:i+1]
		}
	}
	return nil
}
