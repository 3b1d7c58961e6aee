package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Fault is one thing wrong with a configuration file.
type Fault struct {
	File   string
	Line   int    // of the key, or if that is missing, of the section that lacks it
	Key    string // as in lte.cells[1].tac; empty for a fault of the file as a whole
	Reason string
}

func (f Fault) String() string {
	if f.Key == "" {
		return fmt.Sprintf("%s:%d: %s", f.File, f.Line, f.Reason)
	}
	return fmt.Sprintf("%s:%d: %s: %s", f.File, f.Line, f.Key, f.Reason)
}

// Faults is all that is wrong with a file, in the order of its lines.
type Faults []Fault

// Error has a line for each fault.
func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		lines[i] = f.String()
	}
	return strings.Join(lines, "\n")
}

const maxFaults = 100

// A reader gathers the faults of one file. Its maps are by key.
type reader struct {
	file, dir string
	lines     map[string]int
	given     map[string]bool // has a value in the file
	failed    map[string]bool
	faults    Faults

	certificates []Certificate
}

func newReader(file, dir string) *reader {
	return &reader{file: file, dir: dir, lines: map[string]int{}, given: map[string]bool{}, failed: map[string]bool{}}
}

func (r *reader) err() error {
	if len(r.faults) == 0 {
		return nil
	}
	slices.SortStableFunc(r.faults[:min(len(r.faults), maxFaults)], func(a, b Fault) int { return cmp.Compare(a.Line, b.Line) })
	return r.faults
}

func (r *reader) faultAt(line int, key, format string, args ...any) {
	switch {
	case len(r.faults) < maxFaults:
		r.faults = append(r.faults, Fault{r.file, line, key, fmt.Sprintf(format, args...)})
	case len(r.faults) == maxFaults:
		r.faults = append(r.faults, Fault{r.file, line, "", fmt.Sprintf("only the first %d faults are shown", maxFaults)})
	}
}

// fault reports a key once, and not at all if its section is at fault.
func (r *reader) fault(key, format string, args ...any) {
	if r.sound(key) {
		r.failed[key] = true
		r.faultAt(r.line(key), key, format, args...)
	}
}

// sound reports whether the keys have been read without a fault. A check of
// values that were not would only repeat that fault in other words.
func (r *reader) sound(keys ...string) bool {
	for _, key := range keys {
		for ; key != ""; key = parent(key) {
			if r.failed[key] {
				return false
			}
		}
	}
	return !r.failed[""]
}

func (r *reader) line(key string) int {
	for key != "" && r.lines[key] == 0 {
		key = parent(key)
	}
	return max(1, r.lines[key])
}

// unique reports a key whose value has been seen under another.
func (r *reader) unique(seen map[string]string, key, value string) {
	if first, ok := seen[value]; ok {
		r.fault(key, "%s is repeated; it is also %s, on line %d", value, first, r.line(first))
	} else if r.sound(key) {
		seen[value] = key
	}
}

func (r *reader) unknownKey(section string, k *yaml.Node, known []string) {
	if len(r.faults) > maxFaults {
		return
	}
	name := fmt.Sprintf("%.40s", k.Value)
	key := join(section, name)
	if quoted := strconv.QuoteToASCII(name); name == "" || quoted != `"`+name+`"` {
		key = join(section, quoted)
	}
	before, _, hasColon := strings.Cut(name, ":")
	near := nearest(name, known)
	homes := homesOf(name, "", new(Config).schema())
	switch {
	case hasColon && slices.Contains(known, before):
		near = before
		r.faultAt(k.Line, key, "unknown key; put a space after %q", before+":")
	case len(homes) > 0:
		near = ""
		r.faultAt(k.Line, key, "unknown key here; it belongs %s, so check its indentation", alternatives(homes))
	case near != "":
		r.faultAt(k.Line, key, "unknown key; did you mean %q?", near)
	default:
		r.faultAt(k.Line, key, "unknown key; want %s", alternatives(known))
	}
	if near != "" && !r.given[join(section, near)] {
		r.failed[join(section, near)] = true // it is misspelt, and not missing too
	}
}

// homesOf says where in m a key of this name may stand.
func homesOf(name, key string, m mapping) (homes []string) {
	for _, f := range m {
		if f.name == name && key == "" {
			homes = append(homes, "at the top level")
		} else if f.name == name {
			homes = append(homes, "under "+key)
		}
		homes = append(homes, homesOf(name, join(key, f.name), f.fields())...)
	}
	return homes
}

// nearest is the known key that name is most likely a slip for, or "".
func nearest(name string, known []string) (near string) {
	name = strings.ToLower(name)
	best := 1 + max(1, len(name)/3)
	for _, k := range known {
		d := editDistance(name, k)
		if len(name) >= 4 && len(k) >= 4 && (strings.Contains(k, name) || strings.Contains(name, k)) {
			d = min(d, max(1, len(name)/3))
		}
		if d < best {
			near, best = k, d
		}
	}
	return near
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-2][j-2])
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
