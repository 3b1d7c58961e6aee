package text

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/cbs"
)

// IndexCode is the message code of every index message (TS 23.041 10). The root
// of the index has identifier 0.
const IndexCode = 0b1010101010

const indexID = "EI1"

// Index is a CBS Index in the enhanced format: a tree of the services on offer.
type Index []IndexEntry

// IndexEntry introduces a service or a subindex.
type IndexEntry struct {
	Kind IndexKind
	// Subindex has a letter for each level: the entry's own id if it is Embedded,
	// or else that of the subindex it lies in.
	Subindex string
	ID       cbs.MessageID // unless Embedded
	Name     string
}

// IndexKind is what an entry introduces.
type IndexKind uint8

// The kinds of entry.
const (
	Service  IndexKind = iota
	Embedded           // a subindex whose entries are in this message
	Child              // a subindex in a message of its own
)

// ParseIndex reads an index message, or the same lines without the leading "EI1".
func ParseIndex(text string) (Index, error) {
	var index Index
	for i, line := range strings.Split(unixLines(text), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line == indexID && index == nil {
			continue
		}
		entry, err := parseIndexEntry(line)
		if err == nil && entry.parent() != "" && !index.has(entry.parent()) {
			err = fmt.Errorf("no earlier line introduces subindex %q", entry.parent())
		}
		if err != nil {
			return nil, fmt.Errorf("line %d of the index, %q: %w", i+1, line, err)
		}
		index = append(index, entry)
	}
	if index == nil {
		return nil, errors.New("the index has no entries")
	}
	return index, nil
}

// IndexIn returns the index in a received message, if both its serial number and
// its text say that it is one.
func IndexIn(serial cbs.SerialNumber, text string) (Index, bool) {
	if serial.Code() != IndexCode || !strings.HasPrefix(text, indexID+"\r\n") {
		return nil, false
	}
	index, err := ParseIndex(text)
	return index, err == nil
}

func parseIndexEntry(line string) (IndexEntry, error) {
	afterLetters := strings.TrimLeft(line, letters+strings.ToUpper(letters))
	rest := strings.TrimLeft(afterLetters, "0123456789")
	digits := strings.TrimSuffix(afterLetters, rest)
	e := IndexEntry{Subindex: strings.TrimSuffix(line, afterLetters)}
	switch {
	case len(rest) < 2 || rest[0] != ' ' && (rest[0] != '.' || digits == ""):
		return e, errors.New(`want a service ("20 Hospitals"), a subindex ("a News"), a service in it ("a201 Local") or a child index ("900.Market")`)
	case digits == "":
		e.Kind, e.Name = Embedded, rest[1:]
		return e, nil
	case rest[0] == '.':
		e.Kind = Child
	}
	id, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return e, fmt.Errorf("identifier %s is above 65535", digits)
	}
	e.ID, e.Name = cbs.MessageID(id), rest[1:]
	return e, nil
}

func (e IndexEntry) parent() string {
	if e.Kind == Embedded {
		return e.Subindex[:len(e.Subindex)-1]
	}
	return e.Subindex
}

func (x Index) has(subindex string) bool {
	return slices.ContainsFunc(x, func(e IndexEntry) bool { return e.Kind == Embedded && e.Subindex == subindex })
}

// Message is the text to broadcast.
func (x Index) Message() string {
	var s strings.Builder
	s.WriteString(indexID + "\r\n")
	for _, e := range x {
		s.WriteString(e.Subindex)
		if e.Kind != Embedded {
			s.WriteString(strconv.Itoa(int(e.ID)))
		}
		delimiter := " "
		if e.Kind == Child {
			delimiter = "."
		}
		s.WriteString(delimiter + e.Name + "\r\n")
	}
	return s.String()
}

// Tree is the index as an indented menu, in Printable lines.
func (x Index) Tree() []string {
	// Each entry sorts under its parent, wherever in the message it stands.
	paths := map[string][]int{}
	type row struct {
		path []int
		text string
	}
	var rows []row
	for i, e := range x {
		path := append(slices.Clone(paths[e.parent()]), i)
		line := strings.Repeat("  ", len(path)-1) + Printable(e.Name)
		switch e.Kind {
		case Embedded:
			paths[e.Subindex] = path
		case Child:
			line += fmt.Sprintf(" (more in index %d)", e.ID)
		default:
			line += fmt.Sprintf(" (%d)", e.ID)
		}
		rows = append(rows, row{path, line})
	}
	slices.SortFunc(rows, func(a, b row) int { return slices.Compare(a.path, b.path) })
	lines := make([]string, len(rows))
	for i, r := range rows {
		lines[i] = r.text
	}
	return lines
}
