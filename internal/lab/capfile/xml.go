package capfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// What a file may hold. The size leaves room for a sound or a picture in it.
const (
	MaxFile     = 8 << 20
	maxDepth    = 32
	maxElements = 100_000
)

// wide are the encodings that a file's first octets give away (XML 1.0 F.1).
var wide = []struct {
	mark, bracket string
	encoding.Encoding
}{
	{"\xff\xfe\x00\x00", "<\x00\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "\x00\x00\x00<", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "<\x00", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", "\x00<", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

var (
	declaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']`)
	// A file that can be read as far as such a declaration is in UTF-8, whatever it says.
	unicodeName = regexp.MustCompile(`(?i)^(utf-?(8|16|32)([lb]e)?|(us-)?ascii|)$`)
)

// toUTF8 goes by a byte-order mark, and else by the declaration. It never guesses.
func toUTF8(data []byte) (string, error) {
	for _, w := range wide {
		if bytes.HasPrefix(data, []byte(w.mark)) || bytes.HasPrefix(data, []byte(w.bracket)) {
			return convert(data, w, fmt.Sprint(w.Encoding))
		}
	}
	declared := declaration.FindSubmatch(data)
	if declared == nil || unicodeName.Match(declared[1]) {
		return convert(data, unicode.UTF8, "UTF-8")
	}
	name := string(declared[1])
	e, err := htmlindex.Get(name) // which knows that ISO-8859-1 often means Windows-1252
	if err != nil || e == encoding.Replacement {
		e, _ = ianaindex.IANA.Encoding(name)
	}
	if e == nil {
		return "", fmt.Errorf("its encoding, %.40q, is unknown; save it as UTF-8", name)
	}
	if utf8.Valid(data) && utf8.RuneCount(data) < len(data) {
		return "", fmt.Errorf("it declares the encoding %s, but seems to be saved as UTF-8; correct its first line", name)
	}
	return convert(data, e, name)
}

func convert(data []byte, e encoding.Encoding, name string) (string, error) {
	converted, err := e.NewDecoder().Bytes(data)
	if err != nil {
		return "", err
	}
	source := strings.TrimRight(strings.TrimLeft(string(converted), "\ufeff"), "\x1a") // as DOS programs end a file
	if bad := strings.IndexRune(source, utf8.RuneError); bad >= 0 && (e != unicode.UTF8 || !utf8.Valid(data)) {
		return "", fmt.Errorf("line %d is not valid %s; declare the file's true encoding, or save it as UTF-8", 1+strings.Count(source[:bad], "\n"), name)
	}
	return source, nil
}

type element struct {
	xml.Name
	line     int
	text     []byte
	children []*element
}

// parseXML opens nothing: a document that could name an entity is refused.
func parseXML(source string) (*element, error) {
	decoder := xml.NewDecoder(strings.NewReader(source))
	decoder.CharsetReader = func(_ string, converted io.Reader) (io.Reader, error) { return converted, nil }
	document := &element{}
	open, elements := []*element{document}, 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		line, _ := decoder.InputPos()
		switch parent := open[len(open)-1]; token := token.(type) {
		case xml.Directive:
			return nil, fmt.Errorf("line %d: it has a DOCTYPE, which CAP does not use; entities are never read", line)
		case xml.StartElement:
			if len(open) > maxDepth {
				return nil, fmt.Errorf("line %d: its elements are nested more than %d deep", line, maxDepth)
			}
			if elements++; elements > maxElements {
				return nil, fmt.Errorf("line %d: it has more than %d elements", line, maxElements)
			}
			e := &element{Name: token.Name, line: line}
			parent.children, open = append(parent.children, e), append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.text = append(parent.text, token...)
		}
	}
	switch {
	case len(document.children) == 0:
		return nil, errors.New("it is not XML, so it is not a CAP alert")
	case len(document.children) > 1:
		return nil, fmt.Errorf("line %d: a second document starts; a CAP file holds one alert", document.children[1].line)
	}
	return document.children[0], nil
}

// all returns the children of that name. It passes over those of other namespaces,
// such as a signature's.
func (e *element) all(name string) (found []*element) {
	for _, child := range e.children {
		if child.Name == (xml.Name{Space: e.Space, Local: name}) {
			found = append(found, child)
		}
	}
	return found
}
