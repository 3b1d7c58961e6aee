// Package yamltext reads a YAML file however an editor has saved it, and says in
// plain words which line is at fault if it cannot.
package yamltext

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// Parse gives the root of the file's one document, which is nil if it is empty. If
// the file is not YAML, it calls fault for each reason, and ok is false.
func Parse(data []byte, fault func(line int, reason string)) (root *yaml.Node, ok bool) {
	r := reader{report: fault}
	if text := r.tidy(Decode(data)); !r.failed {
		root = r.document(text)
	}
	return root, !r.failed
}

type reader struct {
	report func(line int, reason string)
	failed bool
}

func (r *reader) fault(line int, format string, args ...any) {
	r.failed = true
	r.report(line, fmt.Sprintf(format, args...))
}

// Decode gives UTF-8 with plain line feeds and no byte-order mark. Octets of
// another encoding become U+FFFD, which does no harm in a comment.
func Decode(data []byte) string {
	var order binary.ByteOrder
	switch {
	case len(data) < 2:
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), data[0] != 0 && data[1] == 0:
		order = binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), data[0] == 0 && data[1] != 0:
		order = binary.BigEndian
	}
	text := string(data)
	if order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	text = strings.ToValidUTF8(text, string(utf8.RuneError))
	return strings.NewReplacer("\ufeff", "", "\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
}

// tidy drops white space that means nothing but that YAML would stumble on, and
// reports what YAML would refuse without a line or a plain reason.
func (r *reader) tidy(text string) string {
	if before, _, found := strings.Cut(text, "\x00"); found {
		r.fault(1+strings.Count(before, "\n"), "the file holds a zero octet, so it is damaged or not text; save it as UTF-8")
		return ""
	}
	var b strings.Builder
	number := 0
	for line := range strings.Lines(strings.TrimSuffix(text, "\x1a")) { // the end-of-file mark of DOS
		number++
		line = strings.TrimRightFunc(line, unicode.IsSpace)
		content := strings.TrimLeftFunc(line, unicode.IsSpace)
		oddIndent, _ := utf8.DecodeRuneInString(strings.TrimLeft(line, " "))
		code, _, _ := strings.Cut(content, " #")
		oddSpace := strings.IndexFunc(code, func(c rune) bool { return c > unicode.MaxASCII && unicode.IsSpace(c) })
		control := strings.IndexFunc(content, func(c rune) bool { return unicode.IsControl(c) && c != '\t' })
		switch {
		case strings.HasPrefix(content, "#"), strings.HasPrefix(line, "%YAML "): // the library refuses version 1.2
			line = "#"
		case oddIndent == '\t':
			r.fault(number, "the line is indented with a tab, which YAML does not allow; use spaces")
		case unicode.IsSpace(oddIndent):
			r.fault(number, "the line is indented with %U, which only looks like a space; use plain spaces", oddIndent)
		case strings.HasPrefix(content, "```"):
			r.fault(number, "the line is a Markdown code fence; remove it")
		case oddSpace >= 0:
			r.fault(number, "the line holds %U, which only looks like a space; use a plain space", []rune(code[oddSpace:])[0])
		case control >= 0:
			r.fault(number, "the line holds the control character %+.1q; remove it", content[control:])
		}
		b.WriteString(line)
		b.WriteByte('\n')
	}
	return b.String()
}

// document gives the root of the file's one YAML document, or nil.
func (r *reader) document(text string) (root *yaml.Node) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			return root
		case err != nil:
			r.syntaxFault(text)
			return nil
		case len(doc.Content) == 0 || isEmpty(doc.Content[0]):
		case root != nil:
			r.fault(doc.Line, "a second YAML document starts here; remove the \"---\"")
			return nil
		default:
			root = cmp.Or(doc.Content[0].Alias, doc.Content[0])
		}
	}
}

// syntaxFault names the first line that brings the error about. The library's own
// number may be one too low, or that of the section's start, or missing.
func (r *reader) syntaxFault(text string) {
	lines := slices.Collect(strings.Lines(text))
	whole := syntaxError(text)
	i := sort.Search(len(lines)-1, func(i int) bool { return syntaxError(strings.Join(lines[:i+1], "")) == whole })
	reason, advice := strings.TrimPrefix(whole, "yaml: "), "check the indentation, colons, brackets and quotes up to this line"
	if place, rest, _ := strings.Cut(reason, ": "); strings.HasPrefix(place, "line ") {
		reason = rest
	}
	if strings.Contains(lines[i], "]:") {
		advice = `an IPv6 address needs quotes, as in "[::1]:9480"`
	}
	r.fault(i+1, "not valid YAML: %s; %s", reason, advice)
}

// syntaxError is the same for the start of a text as for the whole, if the fault
// lies in that start. For that it adds a line, since the library tells of the first
// in a way of its own.
func syntaxError(text string) string {
	decoder := yaml.NewDecoder(strings.NewReader("\n" + text))
	for {
		if err := decoder.Decode(new(yaml.Node)); err != nil {
			return err.Error()
		}
	}
}

func isEmpty(n *yaml.Node) bool {
	return n.Kind == yaml.ScalarNode && (n.Tag == "!!null" || strings.TrimSpace(n.Value) == "")
}
