package text

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/tocsin/tocsin/cbs"
)

func pageOf(t *testing.T, digits string) cbs.Page {
	t.Helper()
	octets, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	var p cbs.Page
	p.Length = uint8(copy(p.Content[:], octets))
	return p
}

func TestEncodesAPageThatWiresharkReads(t *testing.T) {
	want := pageOf(t, "d4f29c0e8287cf659059fe6e83e8e832888e96bfefe17b380f1a0a878d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d100")
	want.Length = 28
	dcs, pages, err := Encode("Test page from the throwaway CBC", Options{})
	if err != nil || dcs != 0x0f || len(pages) != 1 || pages[0] != want {
		t.Errorf("got DCS %#x, pages %x, %v", dcs, pages, err)
	}
}

func TestEncode(t *testing.T) {
	a := func(n int) string { return strings.Repeat("a", n) }
	for _, c := range []struct {
		name, text string
		options    Options
		dcs        cbs.DCS
		lengths    []uint8
	}{
		{"a full page", a(93), Options{}, 0x0f, []uint8{82}},
		{"one more", a(94), Options{Language: "EN"}, 0x01, []uint8{82, 1}},
		{"seven spare bits", a(6) + "@", Options{Language: "he"}, 0x21, []uint8{7}},
		{"an escape stays with its character", a(92) + "€", Options{}, 0x0f, []uint8{81, 2}},
		{"CR stays with LF", a(92) + "\r\na", Options{}, 0x0f, []uint8{81, 3}},
		{"a language with no scheme of its own", a(91), Options{Language: "ro"}, 0x10, []uint8{82, 4}},
		{"UCS-2", a(40) + "ç!", Options{}, 0x48, []uint8{82, 2}},
		{"UCS-2 on request", "a", Options{UCS2: true}, 0x48, []uint8{2}},
		{"UCS-2 with a language", a(40) + "津", Options{Language: "ja"}, 0x11, []uint8{82, 4}},
		{"a surrogate pair stays whole", a(40) + "🌊", Options{}, 0x48, []uint8{80, 4}},
		{"ASCII's escape is not GSM's", "\x1b[2J", Options{}, 0x48, []uint8{8}},
	} {
		t.Run(c.name, func(t *testing.T) {
			dcs, pages, err := Encode(c.text, c.options)
			var lengths []uint8
			for _, p := range pages {
				lengths = append(lengths, p.Length)
			}
			if err != nil || dcs != c.dcs || string(lengths) != string(c.lengths) {
				t.Fatalf("got DCS %#x, lengths %v, %v; want %#x, %v", dcs, lengths, err, c.dcs, c.lengths)
			}
			if got := Decode(dcs, pages); got.Text != c.text || got.Language != strings.ToLower(c.options.Language) {
				t.Errorf("it decodes to %+v", got)
			}
		})
	}
}

func TestEncodeRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "empty",
		"caf\xe9":                         "UTF-8",
		"a\rb":                            "carriage return",
		strings.Repeat("a", 1400):         "too long by 5 of its 1400 characters",
		"It’s" + strings.Repeat("a", 700): "too long by 89 of its 704 characters: 15 pages of UCS-2 hold the first 615 (character 3, '’',",
	} {
		if _, _, err := Encode(text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.10q: got %v; want an error with %q", text, err, want)
		}
	}
	if _, _, err := Encode("a", Options{Language: "english"}); err == nil {
		t.Error("a language of seven letters was accepted")
	}
}

func TestDecodesWhatOthersSend(t *testing.T) {
	for _, c := range []struct {
		name  string
		dcs   cbs.DCS
		pages []string
		want  string
	}{
		{"an unknown extension", 0x0f, []string{"9b20"}, "A"},
		{"an escape split from its character", 0x0f, []string{"c10d", "65"}, "A€"},
		{"a split surrogate pair", 0x48, []string{"d83c000d", "df0a"}, "🌊"},
		{"zero fill and an odd length", 0x59, []string{"0041000d000000"}, "A"},
		{"a language on the first page only", 0x11, []string{"ea300041", "00420043"}, "ja ABC"},
		{"a prefix that is no language", 0x11, []string{"0d0a0041"}, "A"},
		{"a user data header", 0x90, []string{"050003010101" + "82"}, "A"},
		{"a user data header longer than the page", 0x98, []string{"ff0041"}, ""},
		{"a reserved scheme", 0x80, []string{"41"}, "A"},
		{"8-bit data", 0x44, []string{"1b00", "0d"}, "(8-bit data, in hex) 1b000d"},
		{"8-bit data with a class", 0xf5, []string{"41"}, "(8-bit data, in hex) 41"},
		{"compressed", 0x60, []string{"41"}, "(compressed, in hex) 41"},
	} {
		var pages []cbs.Page
		for _, p := range c.pages {
			pages = append(pages, pageOf(t, p))
		}
		content := Decode(c.dcs, pages)
		if got := strings.TrimSpace(content.Language + " " + content.String()); got != c.want {
			t.Errorf("%s: got %q; want %q", c.name, got, c.want)
		}
	}
}

func TestCBData(t *testing.T) {
	data := CBData([]cbs.Page{pageOf(t, "41"), pageOf(t, "4243")})
	zeros := strings.Repeat("00", 80)
	if got, want := hex.EncodeToString(data), "02"+"4100"+zeros+"01"+"4243"+zeros+"02"; got != want {
		t.Errorf("got %s; want %s", got, want)
	}
	for want, bad := range map[string][]byte{
		"empty":            nil,
		"claims 0 pages":   {0},
		"claims 16 pages":  {16},
		"need 167":         data[:166],
		"claims 83 octets": append(data[:166:166], 83),
	} {
		if c, err := DecodeCBData(0x0f, bad); err == nil || !strings.Contains(err.Error(), want) || c.Text != fmt.Sprintf("%x", bad) {
			t.Errorf("got %v, %v; want hex and an error with %q", c, err, want)
		}
	}
}

func TestPrintable(t *testing.T) {
	for text, want := range map[string]string{
		"津波 <b> 'é' می\u200cرود": "津波 <b> 'é' می\u200cرود",
		"\x1b]0;title\a\r\n":     `\x1b]0;title\a\r\n`,
		"\u009b2J\x9b\x7f":       `\u009b2J\x9b\x7f`,
		"\u202eright\u2028":      `\u202eright\u2028`,
	} {
		if got := Printable(text); got != want {
			t.Errorf("got %q; want %q", got, want)
		}
	}
	if got := strings.Join(Lines("a\r\nb\rc\n\x1b"), "|"); got != `a|b|c|\x1b` {
		t.Errorf("got the lines %q", got)
	}
}

func FuzzEncode(f *testing.F) {
	f.Add(strings.Repeat("{€@\r\n", 60), "ro", false)
	f.Add(strings.Repeat("津🌊", 60), "", true)
	f.Fuzz(func(t *testing.T, text, language string, ucs2 bool) {
		dcs, pages, err := Encode(text, Options{language, ucs2})
		if err != nil {
			return
		}
		if got, err := DecodeCBData(dcs, CBData(pages)); err != nil || got.Text != text {
			t.Errorf("on LTE it decodes to %q, %v", got.Text, err)
		}
		var separately string
		for _, p := range pages {
			p.Length = cbs.PageSize
			separately += Decode(dcs, []cbs.Page{p}).Text
		}
		if separately != text {
			t.Errorf("page by page on GSM it decodes to %q", separately)
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, dcs := range []byte{0x0f, 0x10, 0x11, 0x44, 0x48, 0x90, 0x98} {
		f.Add(dcs, CBData([]cbs.Page{{Length: 9, Content: [82]byte{3, 0x1b, 0xd8}}, {}}))
	}
	f.Fuzz(func(t *testing.T, dcs byte, data []byte) {
		content, _ := DecodeCBData(cbs.DCS(dcs), data)
		for _, shown := range []string{Printable(content.String()), Printable(string(data)), content.Language} {
			if !utf8.ValidString(shown) || strings.ContainsFunc(shown, unicode.IsControl) {
				t.Errorf("%q is not safe to print", shown)
			}
		}
	})
}

func TestAPageOfUsefulLength0ShowsWhatGoesOnAir(t *testing.T) {
	dcs, pages, _ := Encode("Hello", Options{})
	pages[0].Length = 0
	if c := Decode(dcs, pages); c.Text != "Hello" {
		t.Errorf("got %q", c.Text)
	}
}
