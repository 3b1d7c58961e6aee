package config

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// String gives the settings in force, as YAML that loads to the same Config.
// It names the files that hold secrets, and shows nothing of what they hold.
func (c *Config) String() string {
	var b strings.Builder
	e := yaml.NewEncoder(&b)
	e.SetIndent(2)
	// Neither can fail: the nodes are well formed, and a Builder takes any write.
	_ = e.Encode(c.schema().print())
	_ = e.Close()
	return b.String()
}

// reloadable are the keys, at whatever depth, that SIGHUP applies.
var reloadable = []string{"level", "allow", "relay_allow", "mmes", "emergency_areas", "site", "token_file", "cert", "key", "ca"}

// NeedsRestart names the keys that differ between the running Config and the
// next one in ways that SIGHUP cannot apply. If there are none, the two have the
// same cells in the same order, and differ only in what is reloadable.
func NeedsRestart(running, next *Config) []string {
	keys := differences("", running.schema().print(), next.schema().print())
	if running.Modem != nil && next.Modem != nil && !reflect.DeepEqual(running.Modem.Profile, next.Modem.Profile) {
		keys = append(keys, "modem.board")
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func differences(key string, a, b *yaml.Node) (keys []string) {
	switch {
	case a == nil || b == nil || a.Value != b.Value:
		return []string{key}
	case a.Kind == yaml.MappingNode:
		inA, inB := entries(a), entries(b)
		either := maps.Clone(inA)
		maps.Copy(either, inB)
		for name := range either {
			if !slices.Contains(reloadable, name) {
				keys = append(keys, differences(join(key, name), inA[name], inB[name])...)
			}
		}
	case len(a.Content) != len(b.Content):
		return []string{key}
	default:
		for i := range a.Content {
			keys = append(keys, differences(index(key, i), a.Content[i], b.Content[i])...)
		}
	}
	return keys
}

func entries(n *yaml.Node) map[string]*yaml.Node {
	m := map[string]*yaml.Node{}
	for pair := range slices.Chunk(n.Content, 2) {
		m[pair[0].Value] = pair[1]
	}
	return m
}
