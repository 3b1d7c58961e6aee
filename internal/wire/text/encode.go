package text

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/tocsin/tocsin/cbs"
)

// Options say how to encode a text.
type Options struct {
	Language string // two letters of ISO 639, or empty
	UCS2     bool   // even if GSM 7-bit would do
}

// Encode makes the pages of a text, in GSM 7-bit if that has all its characters
// and otherwise in UCS-2. A character beyond UCS-2, such as an emoji, becomes the
// UTF-16 pair that handsets expect. No character is split or replaced.
func Encode(text string, o Options) (cbs.DCS, []cbs.Page, error) {
	language := strings.ToLower(o.Language)
	if language != "" && !isLanguage(language) {
		return 0, nil, fmt.Errorf("language %q: want two letters of ISO 639, as in en or ja", o.Language)
	}
	if err := checkEncodable(text); err != nil {
		return 0, nil, err
	}
	coding := GSM7
	foreign := IndexNotGSM7(text)
	if o.UCS2 || foreign >= 0 {
		coding = UCS2
	}
	dcs := dcsFor(coding, language)
	s := schemeOf(dcs)
	s.language = language

	var pages []cbs.Page
	rest := text
	for rest != "" && len(pages) < cbs.MaxPages {
		var page cbs.Page
		page, rest = s.fill(rest)
		pages = append(pages, page)
	}
	if rest != "" {
		return 0, nil, tooLong(text, rest, coding, foreign)
	}
	return dcs, pages, nil
}

// IndexNotGSM7 is the index of the first character that calls for UCS-2, or -1.
func IndexNotGSM7(text string) int {
	return strings.IndexFunc(text, func(r rune) bool { return septetsOf(r) == nil })
}

func checkEncodable(text string) error {
	switch {
	case text == "":
		return errors.New("the text is empty")
	case !utf8.ValidString(text):
		return errors.New("the text is not valid UTF-8")
	case strings.ContainsAny(strings.ReplaceAll(text, "\r\n", ""), "\r\x00"):
		return errors.New("the text has a NUL or a lone carriage return, which handsets take for padding; end lines with LF or CR LF")
	default:
		return nil
	}
}

func tooLong(text, rest string, coding Coding, foreign int) error {
	all, over := utf8.RuneCountInString(text), utf8.RuneCountInString(rest)
	why := ""
	if foreign >= 0 {
		r, _ := utf8.DecodeRuneInString(text[foreign:])
		why = fmt.Sprintf(" (character %d, %q, is not in the GSM 7-bit alphabet, which holds over twice as much)",
			utf8.RuneCountInString(text[:foreign])+1, r)
	}
	return fmt.Errorf("the text is too long by %d of its %d characters: %d pages of %v hold the first %d%s",
		over, all, cbs.MaxPages, coding, all-over, why)
}

// fill makes a page of the start of text, and returns what is left.
func (s scheme) fill(text string) (page cbs.Page, rest string) {
	bits, units := s.unitBits(), s.languagePrefix()
	room := cbs.PageSize * 8 / bits
	for text != "" {
		next, size := s.character(text)
		if len(units)+len(next) > room {
			break
		}
		units, text = append(units, next...), text[size:]
	}
	page.Length = uint8((len(units)*bits + 7) / 8)
	units = append(units, slices.Repeat([]uint16{cr}, room-len(units))...)
	if s.coding == GSM7 {
		pack(page.Content[:], units)
		return page, text
	}
	for i, u := range units {
		binary.BigEndian.PutUint16(page.Content[2*i:], u)
	}
	return page, text
}

func (s scheme) unitBits() int {
	if s.coding == GSM7 {
		return 7
	}
	return 16
}

func (s scheme) languagePrefix() []uint16 {
	if !s.prefixed {
		return nil
	}
	code := []uint16{uint16(s.language[0]), uint16(s.language[1])}
	if s.coding == GSM7 {
		return append(code, cr)
	}
	var packed [2]byte
	pack(packed[:], code)
	return []uint16{binary.BigEndian.Uint16(packed[:])}
}

// character encodes the first character of text. CR LF counts as one, as a CR at
// the end of a page would pass for padding.
func (s scheme) character(text string) (units []uint16, size int) {
	if strings.HasPrefix(text, "\r\n") {
		return []uint16{cr, '\n'}, 2
	}
	r, size := utf8.DecodeRuneInString(text)
	if s.coding == GSM7 {
		return septetsOf(r), size
	}
	return utf16.AppendRune(nil, r), size
}
