package boards

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/tocsin/tocsin/hal/modem"
	"github.com/tocsin/tocsin/internal/wire/yamltext"
)

// keys maps each key of a YAML mapping to what reads its value.
type keys map[string]func(*yaml.Node) error

// fault is an error at a place in a profile.
type fault struct {
	line int
	key  string
	err  error
}

func (f *fault) Error() string { return fmt.Sprintf("line %d: %s: %v", f.line, f.key, f.err) }

func parse(text []byte) (modem.Board, error) {
	b := modem.Board{SPI: modem.SPI{Bus: -1, Hertz: 4_000_000}, BootTime: 2 * time.Second}
	var first error
	root, ok := yamltext.Parse(text, func(line int, reason string) { first = cmp.Or(first, fmt.Errorf("line %d: %s", line, reason)) })
	if !ok {
		return b, first
	}
	if root == nil {
		return b, errors.New(`the file is empty; "tocsin boards NAME" prints a profile to start from`)
	}
	wired := map[modem.Pin]bool{}
	err := keys{
		"description": words(&b.Description),
		"spi": keys{
			"device": scalar(func(s string) error { return parseDevice(s, &b.SPI) }),
			"hz":     number(&b.SPI.Hertz, 500_000, 50_000_000),
			"mode":   number(&b.SPI.Mode, 0, 3),
			"enable": words(&b.SPI.Enable),
		}.read,
		"reset":           pin(&b.Reset, wired),
		"interrupt":       pin(&b.Interrupt, wired),
		"transmit_enable": pin(&b.TransmitEnable, wired),
		"status_led":      pin(&b.StatusLED, wired),
		"warning_led":     pin(&b.WarningLED, wired),
		"boot_time": scalar(func(s string) (err error) {
			if b.BootTime, err = time.ParseDuration(s); err != nil || b.BootTime <= 0 || b.BootTime > 5*time.Minute {
				return fmt.Errorf("%q is not a time of up to 5m, such as 500ms or 2s", s)
			}
			return nil
		}),
	}.read(root)
	if err == nil && b.SPI.Bus < 0 {
		err = errors.New("spi.device is missing; give the modem's port, as in /dev/spidev0.0")
	}
	return b, err
}

func (k keys) read(node *yaml.Node) error {
	known := strings.Join(slices.Sorted(maps.Keys(k)), ", ")
	if node.Kind != yaml.MappingNode {
		return fmt.Errorf("want a mapping with the keys %s", known)
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, line := pair[0].Value, pair[0].Line
		switch {
		case k[key] == nil:
			return &fault{line, strconv.Quote(key), fmt.Errorf("unknown key; the keys here are %s", known)}
		case seen[key]:
			return &fault{line, key, errors.New("the key is given twice; remove one")}
		}
		seen[key] = true
		if err := k[key](cmp.Or(pair[1].Alias, pair[1])); err != nil {
			if inner, ok := errors.AsType[*fault](err); ok {
				return &fault{inner.line, key + "." + inner.key, inner.err}
			}
			return &fault{line, key, err}
		}
	}
	return nil
}

func scalar(parse func(string) error) func(*yaml.Node) error {
	return func(node *yaml.Node) error {
		text := strings.TrimSpace(node.Value)
		switch {
		case node.Kind != yaml.ScalarNode || text == "":
			return errors.New("want a single value")
		case strings.ContainsRune(text, unicode.ReplacementChar):
			return errors.New("the value is not UTF-8; save the file as UTF-8")
		case strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }):
			return fmt.Errorf("%q has a character that cannot be printed; remove it", text)
		}
		return parse(text)
	}
}

func words(to *string) func(*yaml.Node) error {
	return scalar(func(s string) error { *to = s; return nil })
}

// number reads decimal only, so that line 017 is 17 and not YAML's octal 15.
func number(to *int, least, most int) func(*yaml.Node) error {
	return scalar(func(s string) (err error) {
		if *to, err = strconv.Atoi(strings.ReplaceAll(s, "_", "")); err != nil || *to < least || *to > most {
			return fmt.Errorf("%q is not a whole number from %d to %d", s, least, most)
		}
		return nil
	})
}

func parseDevice(path string, port *modem.SPI) error {
	_, err := fmt.Sscanf(path, "/dev/spidev%d.%d", &port.Bus, &port.ChipSelect)
	if err != nil || port.Device() != path || port.Bus < 0 || port.ChipSelect < 0 {
		return fmt.Errorf("%q is not a spidev port such as /dev/spidev0.0", path)
	}
	return nil
}

func pin(to **modem.Pin, wired map[modem.Pin]bool) func(*yaml.Node) error {
	return func(node *yaml.Node) error {
		p, active := modem.Pin{Offset: -1}, ""
		err := keys{
			"name":   words(&p.Name),
			"chip":   words(&p.Chip),
			"line":   number(&p.Offset, 0, 65535),
			"active": words(&active),
		}.read(node)
		active = strings.ToLower(active)
		switch {
		case err != nil:
			return err
		case (p.Chip == "") != (p.Offset < 0) || (p.Chip == "") == (p.Name == ""):
			return errors.New("give either name, or both chip and line")
		case active != "high" && active != "low":
			// A default could key a transmitter that its owner meant to keep off.
			return errors.New(`say "active: high" or "active: low"`)
		case wired[p]:
			return fmt.Errorf("%v is used twice; give each pin its own", p)
		}
		wired[p] = true
		p.Offset, p.ActiveLow = max(p.Offset, 0), active == "low"
		*to = &p
		return nil
	}
}
