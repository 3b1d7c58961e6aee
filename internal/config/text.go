package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/wire/yamltext"
)

// parse reads and checks everything that needs no other file. It gives nil if
// the text is not YAML.
func (r *reader) parse(data []byte) *Config {
	root, ok := yamltext.Parse(data, func(line int, reason string) { r.faultAt(line, "", "%s", reason) })
	if !ok {
		return nil
	}
	c := new(Config)
	c.schema().read(r, "", root)
	r.check(c)
	return c
}

// checkTyping refuses the marks that word processors and web pages leave in a
// value. They are hard to see, and in a path they would pass unnoticed.
func checkTyping(s string) error {
	for _, c := range s {
		switch {
		case c == utf8.RuneError:
			return errors.New("the value is not UTF-8; save the file as UTF-8")
		case strings.ContainsRune("‘’“”„", c):
			return fmt.Errorf("%q has the curly quote %c; use straight quotes", s, c)
		case strings.ContainsRune("‐‑–—−", c):
			return fmt.Errorf("%q has the dash %U; use a plain hyphen", s, c)
		case !unicode.IsPrint(c):
			return fmt.Errorf("%q has the invisible character %U; remove it", s, c)
		}
	}
	return nil
}
