// Package capfile reads an authority's alert in the Common Alerting Protocol (OASIS
// CAP 1.1 and 1.2), and makes the choices that a CBC makes from it: the texts, the
// identifiers and the areas.
package capfile

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"golang.org/x/text/language"
)

const namespace = "urn:oasis:names:tc:emergency:cap:"

// Name is what an Update or a Cancel knows an alert by.
type Name struct{ Sender, Identifier string }

func (n Name) String() string { return fmt.Sprintf("%q from %q", n.Identifier, n.Sender) }

// Status says whether an alert is real.
type Status string

// The statuses that alarm nobody. CAP's others are Actual, System and Draft.
const (
	Test     Status = "Test"
	Exercise Status = "Exercise"
)

// Type is an alert's msgType.
type Type string

// The types that change what is on air.
const (
	New    Type = "Alert"
	Update Type = "Update"
	Cancel Type = "Cancel"
)

// Alert is a CAP file, as far as a broadcast needs it.
type Alert struct {
	Name
	Status     Status
	Type       Type
	Scope      string
	References []Name // the alerts that an Update or a Cancel ends
	Infos      []Info
}

// IsDrill reports whether the alert is a test or an exercise.
func (a *Alert) IsDrill() bool { return a.Status == Test || a.Status == Exercise }

// Info is the alert in one language, or for one part of its area.
type Info struct {
	Language                     string // ISO 639: two letters if it has them
	Severity, Urgency, Certainty string
	Effective, Expires           time.Time // zero if not given

	line   int
	fields map[string]string // the texts and the parameters, by their names in lower case
	areas  []*element
}

// IsCAP reports whether a text looks like a CAP alert.
func IsCAP(text string) bool {
	return strings.Contains(text, namespace) && strings.Contains(text, "</")
}

// Read reads a file in any encoding that it declares.
func Read(in io.Reader) (*Alert, error) {
	data, err := io.ReadAll(io.LimitReader(in, MaxFile+1))
	if err != nil {
		return nil, err
	}
	if len(data) > MaxFile {
		return nil, fmt.Errorf("it is larger than %d MiB", MaxFile>>20)
	}
	source, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	root, err := parseXML(source)
	switch {
	case err != nil:
		return nil, err
	case root.Local != "alert":
		return nil, fmt.Errorf("it is a <%.40s>, not a CAP <alert>; if that holds one, save it by itself", root.Local)
	case root.Space != namespace+"1.1" && root.Space != namespace+"1.2":
		return nil, fmt.Errorf("its namespace is %.80q; want %s1.2 or 1.1", root.Space, namespace)
	}
	var r reader
	if a := r.alert(root); r.err == nil {
		return a, nil
	}
	return nil, r.err
}

// reader keeps the first fault.
type reader struct{ err error }

func (r *reader) fail(e *element, format string, args ...any) {
	r.err = cmp.Or(r.err, fmt.Errorf("line %d: %s", e.line, fmt.Sprintf(format, args...)))
}

func (r *reader) alert(root *element) *Alert {
	a := &Alert{
		Name:   Name{Sender: r.text(root, "sender"), Identifier: r.required(root, "identifier")},
		Status: Status(r.choice(root, "status", "Actual", "Exercise", "System", "Test", "Draft")),
		Type:   Type(r.choice(root, "msgType", "Alert", "Update", "Cancel", "Ack", "Error")),
		Scope:  r.text(root, "scope"),
	}
	switch a.Type {
	case New:
	case Update, Cancel:
		a.References = r.references(root)
	default:
		r.fail(root, "its <msgType> is %s, which answers another alert and is not for broadcast", a.Type)
	}
	if a.Type == Cancel {
		if len(a.References) == 0 {
			r.fail(root, "it is a Cancel with no <references>, so it names nothing to stop")
		}
		return a
	}
	for _, e := range root.all("info") {
		a.Infos = append(a.Infos, r.info(e, a.IsDrill()))
	}
	if len(a.Infos) == 0 {
		r.fail(root, "it has no <info>, so there is no text to broadcast")
	}
	return a
}

// references reads triples of sender, identifier and time. CAP puts spaces between
// them, and some senders commas.
func (r *reader) references(root *element) (names []Name) {
	parts := strings.Fields(strings.ReplaceAll(r.text(root, "references"), ",", " "))
	for ; len(parts) >= 3; parts = parts[3:] {
		names = append(names, Name{Sender: parts[0], Identifier: parts[1]})
	}
	if len(parts) > 0 {
		r.fail(root.all("references")[0], "<references> is not a list of sender,identifier,sent")
	}
	return names
}

func (r *reader) info(e *element, drill bool) Info {
	info := Info{
		Language: r.language(e), Effective: r.time(e, "effective"), Expires: r.time(e, "expires"),
		line: e.line, fields: map[string]string{}, areas: e.all("area"),
	}
	if !drill { // whose identifier does not depend on them
		info.Severity = r.choice(e, "severity", "Extreme", "Severe", "Moderate", "Minor", "Unknown")
		info.Urgency = r.choice(e, "urgency", "Immediate", "Expected", "Future", "Past", "Unknown")
		info.Certainty = strings.TrimPrefix(r.choice(e, "certainty", "Observed", "Likely", "Very Likely", "Possible", "Unlikely", "Unknown"), "Very ")
	}
	for _, p := range e.all("parameter") {
		for _, value := range p.all("value") {
			if len(value.children) == 0 {
				info.fields[strings.ToLower(r.text(p, "valueName"))] = tidy(value.text)
			}
		}
	}
	for _, name := range []string{"event", "headline", "description", "instruction"} {
		info.fields[name] = r.text(e, name)
	}
	return info
}

func (r *reader) language(info *element) string {
	written := cmp.Or(r.text(info, "language"), "en-US") // CAP's default
	first, _, _ := strings.Cut(strings.ReplaceAll(written, "_", "-"), "-")
	base, err := language.ParseBase(first)
	if err != nil {
		r.fail(info, "<language> %.40q is not a code such as en-US", written)
	}
	return base.String()
}

// text is that of a child that may come once.
func (r *reader) text(parent *element, name string) string {
	switch found := parent.all(name); {
	case len(found) == 0:
	case len(found) > 1:
		r.fail(found[1], "there is a second <%s>", name)
	case len(found[0].children) > 0:
		r.fail(found[0], "<%s> holds the element <%.40s>; want plain text", name, found[0].children[0].Local)
	default:
		return tidy(found[0].text)
	}
	return ""
}

// tidy drops the file's indentation, and keeps the line breaks.
func tidy(text []byte) string {
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return strings.Trim(strings.Join(lines, "\n"), "\n")
}

func (r *reader) required(parent *element, name string) string {
	text := r.text(parent, name)
	if text == "" {
		r.fail(parent, "<%s> has no <%s>", parent.Local, name)
	}
	return text
}

func (r *reader) choice(parent *element, name string, choices ...string) string {
	text := r.required(parent, name)
	for _, c := range choices {
		if strings.EqualFold(c, text) {
			return c
		}
	}
	if text != "" {
		r.fail(parent.all(name)[0], "<%s> is %.40q; want one of %s", name, text, strings.Join(choices, ", "))
	}
	return ""
}

func (r *reader) time(parent *element, name string) time.Time {
	text := r.text(parent, name)
	t, err := time.Parse(time.RFC3339, text)
	if text != "" && err != nil {
		r.fail(parent.all(name)[0], "<%s> is %.40q; want a time with its zone, as in 2030-03-11T14:46:00+09:00", name, text)
	}
	return t
}
