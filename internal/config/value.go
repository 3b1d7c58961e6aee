package config

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A value is the part of a Config that one key fills.
type value interface {
	// read fills it from the key's node, which is nil if the file has none.
	read(r *reader, key string, n *yaml.Node)
	// print gives it back, or nil if it is not set.
	print() *yaml.Node
	// fields are the keys that may stand under it.
	fields() mapping
}

type field struct {
	name string
	value
}

// A mapping is a section with keys of its own.
type mapping []field

func (m mapping) fields() mapping { return m }

func (m mapping) names() []string {
	names := make([]string, len(m))
	for i, f := range m {
		names[i] = f.name
	}
	return names
}

func (m mapping) read(r *reader, key string, n *yaml.Node) {
	given := map[string]*yaml.Node{}
	if !isNull(n) {
		m.collect(r, key, n, given, map[*yaml.Node]bool{})
	}
	for _, f := range m {
		f.read(r, join(key, f.name), given[f.name])
	}
}

// collect adds n's entries to given, and after them those that n merges in with
// "<<". What comes first wins.
func (m mapping) collect(r *reader, key string, n *yaml.Node, given map[string]*yaml.Node, seen map[*yaml.Node]bool) {
	if seen[n] {
		return
	}
	seen[n] = true
	if n.Kind != yaml.MappingNode {
		r.fault(key, "want keys with values (%s), not %s", strings.Join(m.names(), ", "), describe(n))
		return
	}
	names, lines := m.names(), map[string]int{}
	var merged []*yaml.Node
	for pair := range slices.Chunk(n.Content, 2) {
		k, v := resolve(pair[0]), resolve(pair[1])
		name, child := k.Value, join(key, k.Value)
		switch {
		case name == "<<" && v.Kind == yaml.SequenceNode:
			merged = append(merged, v.Content...)
		case name == "<<":
			merged = append(merged, v)
		case !slices.Contains(names, name):
			r.unknownKey(key, k, names)
		case lines[name] != 0:
			r.faultAt(k.Line, child, "the key is repeated; it is also on line %d, so keep one", lines[name])
		case given[name] == nil:
			given[name], r.lines[child], r.given[child] = v, k.Line, !isNull(v)
		}
		if lines[name] == 0 {
			lines[name] = k.Line
		}
	}
	for _, v := range merged {
		m.collect(r, key, resolve(v), given, seen)
	}
}

func (m mapping) print() *yaml.Node {
	n := &yaml.Node{Kind: yaml.MappingNode}
	for _, f := range m {
		if v := f.print(); v != nil {
			n.Content = append(n.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: f.name}, v)
		}
	}
	return n
}

// A section is a mapping that a Config may lack.
type section[T any] struct {
	p      **T
	schema func(*T) mapping
	always bool
}

// optional is a section that is nil unless the file has its key.
func optional[T any](p **T, schema func(*T) mapping) value { return section[T]{p, schema, false} }

// defaulted is a section that has its defaults if the file lacks its key.
func defaulted[T any](p **T, schema func(*T) mapping) value { return section[T]{p, schema, true} }

func (s section[T]) fields() mapping { return s.schema(new(T)) }

func (s section[T]) read(r *reader, key string, n *yaml.Node) {
	if n != nil || s.always {
		*s.p = new(T)
		s.schema(*s.p).read(r, key, n)
	}
}

func (s section[T]) print() *yaml.Node {
	if *s.p == nil {
		return nil
	}
	return s.schema(*s.p).print()
}

// A list holds up to max items. A lone item needs no brackets or dash.
type list[T any] struct {
	p     *[]T
	max   int
	item  func(*T) value
	isSet bool // of scalars, which may be none but must all differ
}

// sections is a list of at least one mapping.
func sections[T any](p *[]T, limit int, schema func(*T) mapping) value {
	return list[T]{p, limit, func(t *T) value { return schema(t) }, false}
}

// set is a list of scalars that all differ.
func set[T any](p *[]T, limit int, item func(*T) scalar) value {
	return list[T]{p, limit, func(t *T) value { return item(t).needed("a value, or remove the item") }, true}
}

func (l list[T]) fields() mapping { return l.item(new(T)).fields() }

func (l list[T]) read(r *reader, key string, n *yaml.Node) {
	var items []*yaml.Node
	switch {
	case isNull(n):
	case n.Kind == yaml.SequenceNode:
		items = n.Content
	default:
		items = []*yaml.Node{n}
	}
	switch {
	case len(items) > l.max:
		r.fault(key, "%d items are more than the limit of %d", len(items), l.max)
		return
	case len(items) == 0 && !l.isSet:
		r.fault(key, "missing; list at least one")
		return
	}
	seen := map[string]string{}
	for i, item := range items {
		*l.p = append(*l.p, *new(T))
		v, child := l.item(&(*l.p)[i]), index(key, i)
		r.lines[child] = item.Line
		v.read(r, child, resolve(item))
		if s, ok := v.(scalar); ok {
			r.unique(seen, child, s.format())
		}
	}
}

func (l list[T]) print() *yaml.Node {
	if len(*l.p) == 0 {
		return nil
	}
	n := &yaml.Node{Kind: yaml.SequenceNode}
	if l.isSet {
		n.Style = yaml.FlowStyle
	}
	for i := range *l.p {
		n.Content = append(n.Content, l.item(&(*l.p)[i]).print())
	}
	return n
}

// A scalar is a single value. It is parsed from its text as written, whatever
// type YAML would give that: 010 is ten, and 001-01 needs no quotes.
type scalar struct {
	parse    func(r *reader, s string) error
	format   func() string // empty if not set
	bare     bool          // a number or boolean, which is printed without quotes
	fallback string
	need     string
}

// typed is a scalar that needs nothing but its own text.
func typed[T any](p *T, parse func(string) (T, error), format func(T) string) scalar {
	return scalar{
		parse: func(_ *reader, s string) error {
			v, err := parse(s)
			if err == nil {
				*p = v
			}
			return err
		},
		format: func() string { return format(*p) },
	}
}

// or gives s a default.
func (s scalar) or(fallback string) scalar { s.fallback = fallback; return s }

// needed makes the absence of s a fault, which asks for what.
func (s scalar) needed(what string) scalar { s.need = what; return s }

func (s scalar) unquoted() scalar { s.bare = true; return s }

func (s scalar) printedIf(inForce bool) scalar {
	if !inForce {
		s.format = func() string { return "" }
	}
	return s
}

func (s scalar) fields() mapping { return nil }

func (s scalar) read(r *reader, key string, n *yaml.Node) {
	// The default stands in for a faulty value too, so that the checks go on.
	if s.fallback != "" {
		if err := s.parse(r, s.fallback); err != nil {
			panic(fmt.Sprintf("config: the default of %s: %v", key, err))
		}
	}
	switch {
	case isNull(n):
		if s.need != "" {
			r.fault(key, "missing; give %s", s.need)
		}
	case n.Kind != yaml.ScalarNode:
		r.fault(key, "want a single value, not %s", describe(n))
	default:
		text := strings.TrimSpace(n.Value)
		err := checkTyping(text)
		if err == nil {
			err = s.parse(r, text)
		}
		if err != nil {
			r.fault(key, "%v", err)
		}
	}
}

func (s scalar) print() *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Value: s.format()}
	if n.Value == "" {
		return nil
	}
	if !s.bare {
		n.Tag = "!!str"
	}
	return n
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// isNull reports whether a key is absent or has been left empty.
func isNull(n *yaml.Node) bool {
	return n == nil || n.Kind == yaml.ScalarNode && (n.Tag == "!!null" || strings.TrimSpace(n.Value) == "")
}

func describe(n *yaml.Node) string {
	switch n.Kind {
	case yaml.SequenceNode:
		return "a list"
	case yaml.MappingNode:
		return "keys with values"
	default:
		return fmt.Sprintf("%.40q", n.Value)
	}
}

func join(key, name string) string {
	if key == "" {
		return name
	}
	return key + "." + name
}

func index(key string, i int) string { return fmt.Sprintf("%s[%d]", key, i) }

// parent is the key that key stands under, or "".
func parent(key string) string { return key[:max(0, strings.LastIndexAny(key, ".["))] }
