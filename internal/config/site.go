package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// Site tells an agent from the others of its fleet.
type Site struct {
	Name   string // empty for the host's name
	Labels map[string]string
}

const (
	maxLabels   = 16
	maxSiteText = 128 // octets
)

func (s *Site) schema() value {
	return siteSection{mapping{
		{"name", siteText(&s.Name)},
		{"labels", labels{&s.Labels}},
	}}
}

// A siteSection takes "site: pier-7" for "site: {name: pier-7}".
type siteSection struct{ mapping }

func (s siteSection) read(r *reader, key string, n *yaml.Node) {
	if !isNull(n) && n.Kind == yaml.ScalarNode {
		s.mapping[0].read(r, key, n)
	} else {
		s.mapping.read(r, key, n)
	}
}

func (s siteSection) print() *yaml.Node {
	if n := s.mapping.print(); len(n.Content) > 0 {
		return n
	}
	return nil
}

func siteText(p *string) scalar {
	return typed(p, func(s string) (string, error) {
		switch {
		case len(s) > maxSiteText:
			return "", fmt.Errorf("%d octets are more than the limit of %d", len(s), maxSiteText)
		case strings.ContainsFunc(s, func(c rune) bool { return !unicode.IsGraphic(c) }):
			return "", fmt.Errorf("%q has a character that cannot be shown", s)
		}
		return s, nil
	}, verbatim)
}

// labels are a section whose keys the user chooses.
type labels struct{ p *map[string]string }

func (labels) fields() mapping { return nil }

func (l labels) read(r *reader, key string, n *yaml.Node) {
	switch {
	case isNull(n):
		return
	case n.Kind != yaml.MappingNode:
		r.fault(key, "want names with values, as in {region: north}, not %s", describe(n))
		return
	case len(n.Content) > 2*maxLabels:
		r.fault(key, "%d labels are more than the limit of %d", len(n.Content)/2, maxLabels)
		return
	}
	for pair := range slices.Chunk(n.Content, 2) {
		name := resolve(pair[0]).Value
		if err := checkLabelName(name, *l.p); err != nil {
			r.faultAt(pair[0].Line, key, "%v", err)
			continue
		}
		var text string
		r.lines[join(key, name)] = pair[0].Line
		siteText(&text).needed("a value, or remove the label").read(r, join(key, name), resolve(pair[1]))
		if *l.p == nil {
			*l.p = map[string]string{}
		}
		(*l.p)[name] = text
	}
}

// checkLabelName takes what any Prometheus takes.
func checkLabelName(name string, earlier map[string]string) error {
	_, repeated := earlier[name]
	switch lower := strings.ToLower(name); {
	case name == "" || len(name) > maxSiteText || name[0] < 'A' || name[0] == '_' || len(lower) != len(name) || strings.Trim(lower, "abcdefghijklmnopqrstuvwxyz0123456789_") != "":
		return fmt.Errorf("%.40q is not a label's name; start with a letter, and use A-Z, a-z, 0-9 and _", name)
	case name == "site" || name == "job" || name == "instance":
		return fmt.Errorf("the metrics already have a label %q; choose another name", name)
	case repeated:
		return fmt.Errorf("the label %q is repeated; keep one", name)
	}
	return nil
}

func (l labels) print() *yaml.Node {
	if len(*l.p) == 0 {
		return nil
	}
	var m mapping
	for _, name := range slices.Sorted(maps.Keys(*l.p)) {
		m = append(m, field{name, siteText(new((*l.p)[name]))})
	}
	return m.print()
}
