package config

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(text string, order binary.AppendByteOrder) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func TestSavedAnyWay(t *testing.T) {
	text := read(t, contractFile)
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	for name, variant := range map[string]string{
		"byte-order mark":       "\ufeff" + text,
		"UTF-16 LE":             inUTF16("\ufeff"+with("\n", "\r\n"), binary.LittleEndian),
		"UTF-16 BE":             inUTF16("\ufeff"+text, binary.BigEndian),
		"UTF-16 without a mark": inUTF16(text, binary.LittleEndian),
		"CRLF":                  with("\n", "\r\n"),
		"CR":                    with("\n", "\r"),
		"Latin-1 in comments":   "# Z\xfcrich\n" + with("# or connect", "# o\xf9 connect"),
		"harmless tabs":         with(": ", ":\t", "\n", "\t\n\t\n\t# note\n"),
		"document marks":        "---\n" + text + "...\n",
		"no last line feed":     strings.TrimSpace(text),
		"letter case":           with("radio: virtual", "radio: Virtual", "transport: udp", "transport: UDP", "true", "YES", "0x", "0X"),
		"hex and decimal":       with("id: 411", "id: 0x19B", "0x010203", "66051", "lac: 23", "lac: 0x17"),
		"leading zeros":         with("lac: 23", "lac: 023", "id: 411", "id: 0411", "speed: 1", "speed: 01", "9899", "09899"),
		"quotes":                with(`"`, "", "lac: 23", `lac: "23"`, "true", "'true'"),
		"default ports":         with(":9480", "", ":48049", "", ":36412", "", ":4729", ""),
		"anchors":               with(`- {plmn: "001-01"`, `- {<<: [{lac: 9}, {ci: 9}], plmn: &net "001-01"`, `enb: {plmn: "001-01"`, "enb: {plmn: *net "),
	} {
		t.Run(name, func(t *testing.T) {
			if d := diff(load(t, text), load(t, variant)); d != "" || variant == text {
				t.Error(d)
			}
		})
	}
}

func TestUnreadableTextNamesItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"gsm:\n\u00a0 radio: modem":         "2: the line is indented with U+00A0",
		"\nstate_dir:\u00a0/srv":            "2: the line holds U+00A0",
		"```yaml\ngsm:":                     "1: the line is a Markdown code fence",
		"log:\n  level: \x1b[A":             `2: the line holds the control character "\x1b"`,
		"gsm:\n\x00\x00\x00":                "2: the file holds a zero octet",
		"state_dir: /srv/z\xfcrich":         "1: state_dir: the value is not UTF-8",
		"state_dir: /srv\u200b":             "invisible character U+200B",
		"\n\ngsm: *nothing":                 "3: not valid YAML: unknown anchor",
		"gsm: {cells: [{plmn: 001-01}\nlte": "not valid YAML",
	} {
		if got := faultsOf(t, t.TempDir(), text); !strings.Contains(got, want) {
			t.Errorf("%q gets %q, want %q", text, got, want)
		}
	}
}

func TestSyntaxFaultNamesItsOwnLine(t *testing.T) {
	const file = `gsm:
  cbc:
    listen: 127.0.0.1:48049
    allow: [127.0.0.1,
            127.0.0.2]
  cells:
    - {plmn: "001-01", lac: 23, ci: 1}
    - {plmn: "001-01", lac: 23, ci: 2}
log:
  level: info
`
	load(t, "%YAML 1.2\n---\n"+file)
	for _, c := range []struct{ right, wrong, line, advice string }{
		{"127.0.0.1:48049", "[::1]:48049", "3", "an IPv6 address needs quotes"},
		{"  cells:", "   cells:", "6", "indentation"},
		{"ci: 1}", "ci: 1", "7", "brackets"},
		{"ci: 2}", "ci: 2}}", "8", "brackets"},
		{"log:", " log:", "9", "indentation"},
		{"info", `"info`, "10", "quotes"},
		{"gsm:", "gsm: {radio: virtual", "1", "brackets"},
	} {
		got := faultsOf(t, t.TempDir(), strings.Replace(file, c.right, c.wrong, 1))
		if !strings.HasPrefix(got, c.line+": not valid YAML") || !strings.Contains(got, c.advice) {
			t.Errorf("%q gets %q, want line %s and %q", c.wrong, got, c.line, c.advice)
		}
	}
}
