package config

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
)

type integer interface {
	~int | ~uint8 | ~uint16 | ~uint32
}

// parseNumber reads decimal, or hex after 0x. A leading zero never means octal.
func parseNumber(s string, lowest, highest int64) (int64, error) {
	digits, base := s, 10
	if hex, ok := strings.CutPrefix(strings.ToLower(s), "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseInt(digits, base, 64)
	switch {
	case err != nil && !errors.Is(err, strconv.ErrRange):
		return 0, fmt.Errorf("%q is not a whole number; write it as 4660 or 0x1234", s)
	case n < lowest:
		return 0, fmt.Errorf("%s is below %d", s, lowest)
	case n > highest:
		return 0, fmt.Errorf("%s is above %d", s, highest)
	}
	return n, nil
}

func number[T integer](p *T, lowest, highest int64) scalar {
	return typed(p, func(s string) (T, error) {
		n, err := parseNumber(s, lowest, highest)
		return T(n), err
	}, func(n T) string { return strconv.FormatInt(int64(n), 10) }).unquoted()
}

func numberOf(p *int, choices ...int) scalar {
	return typed(p, func(s string) (int, error) {
		n, err := parseNumber(s, 0, math.MaxInt32)
		if err != nil || !slices.Contains(choices, int(n)) {
			return 0, fmt.Errorf("%q is not one of %s", s, alternatives(choices))
		}
		return int(n), nil
	}, strconv.Itoa).unquoted()
}

func port(p *uint16) scalar { return number(p, 1, 0xffff).printedIf(*p != 0) }

func emergencyArea(p *cbs.EmergencyArea) scalar {
	s := number(p, 0, 1<<24-1)
	s.format = func() string { return p.String() }
	return s
}

func speed(p *float64) scalar {
	return typed(p, func(s string) (float64, error) {
		v, err := strconv.ParseFloat(s, 64)
		if n, hexErr := parseNumber(s, 0, math.MaxInt32); hexErr == nil {
			v, err = float64(n), nil
		}
		switch {
		case err != nil || math.IsNaN(v):
			return 0, fmt.Errorf("%q is not a number; write it as 1 or 0.5", s)
		case v <= 0:
			return 0, fmt.Errorf("%s is not above 0", s)
		case v > maxSpeed:
			return 0, fmt.Errorf("%s is above %d", s, maxSpeed)
		}
		return v, nil
	}, func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }).unquoted()
}

func duration(p *time.Duration, shortest, longest time.Duration) scalar {
	return typed(p, func(s string) (time.Duration, error) { return parseDuration(s, shortest, longest) }, formatDuration)
}

func parseDuration(s string, shortest, longest time.Duration) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(s, " ", "")))
	switch {
	case err != nil:
		return 0, fmt.Errorf("%q is not a duration; give a unit, as in 500ms, 90s, 10m or 1h", s)
	case d < shortest:
		return 0, fmt.Errorf("%s is below %s", s, formatDuration(shortest))
	case d > longest:
		return 0, fmt.Errorf("%s is above %s", s, formatDuration(longest))
	}
	return d, nil
}

// limit is a duration, or "never" for 0.
func limit(p *time.Duration) scalar {
	return typed(p, func(s string) (time.Duration, error) {
		if strings.EqualFold(s, "never") {
			return 0, nil
		}
		d, err := parseDuration(s, time.Second, 365*24*time.Hour)
		if err != nil {
			err = fmt.Errorf("%w; or say never", err)
		}
		return d, err
	}, func(d time.Duration) string {
		if d == 0 {
			return "never"
		}
		return formatDuration(d)
	})
}

// formatDuration gives 10m, where Duration.String gives 10m0s.
func formatDuration(d time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// choose finds s among words, in any letter case.
func choose[T ~string](s string, words ...T) (int, error) {
	i := slices.IndexFunc(words, func(w T) bool { return strings.EqualFold(s, string(w)) })
	if i < 0 {
		return 0, fmt.Errorf("%q is not one of %s", s, alternatives(words))
	}
	return i, nil
}

// alternatives gives "a, b or c".
func alternatives[T any](choices []T) string {
	var b strings.Builder
	for i, c := range choices {
		if i > 0 && i == len(choices)-1 {
			b.WriteString(" or ")
		} else if i > 0 {
			b.WriteString(", ")
		}
		fmt.Fprint(&b, c)
	}
	return b.String()
}

func word[T ~string](p *T, words ...T) scalar {
	return typed(p, func(s string) (T, error) {
		i, err := choose(s, words...)
		return words[i], err
	}, func(w T) string { return string(w) })
}

// either is a choice of two words, of which the first is the default.
func either(p *bool, unset, set string) scalar {
	return typed(p, func(s string) (bool, error) {
		i, err := choose(s, unset, set)
		return i == 1, err
	}, func(b bool) string {
		if b {
			return set
		}
		return unset
	}).or(unset)
}

func boolean(p *bool) scalar {
	return typed(p, func(s string) (bool, error) {
		i, err := choose(s, "false", "true", "no", "yes", "off", "on")
		if err != nil {
			return false, fmt.Errorf("%q is not true or false", s)
		}
		return i%2 == 1, nil
	}, strconv.FormatBool).unquoted()
}

func logLevel(p *logrus.Level) scalar {
	return typed(p, func(s string) (logrus.Level, error) {
		level, err := logrus.ParseLevel(s)
		if err != nil || level < logrus.ErrorLevel {
			return 0, fmt.Errorf("%q is not one of error, warning, info, debug or trace", s)
		}
		return level, nil
	}, logrus.Level.String)
}

// pagingOccasions is nB, which is written in terms of the paging cycle T
// (TS 36.331 6.3.2, PCCH-Config).
func pagingOccasions(t *cbs.LTETiming) scalar {
	words := []string{"4T", "2T", "T", "T/2", "T/4", "T/8", "T/16", "T/32"}
	return typed(&t.NB, func(s string) (int, error) {
		i, err := choose(strings.ReplaceAll(s, " ", ""), words...)
		return 4 * t.PagingCycle >> i, err
	}, func(nB int) string {
		for i, w := range words {
			if nB == 4*t.PagingCycle>>i {
				return w
			}
		}
		return ""
	})
}

// enbName is a PrintableString of up to 150 characters (TS 36.413 9.1.8.4).
func enbName(p *string) scalar {
	const longest, marks = 150, " '()+,-./:=?"
	return typed(p, func(s string) (string, error) {
		for _, c := range s {
			if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && !strings.ContainsRune(marks, c) {
				return "", fmt.Errorf("S1AP cannot carry %q in a name; use A-Z, a-z, 0-9, spaces and%s", c, marks)
			}
		}
		if len(s) > longest {
			return "", fmt.Errorf("%d characters are more than the limit of %d", len(s), longest)
		}
		return s, nil
	}, verbatim)
}

func verbatim(s string) string { return s }

func unitID(p **UnitID) scalar {
	return typed(p, func(s string) (*UnitID, error) {
		site, bts, _ := strings.Cut(s, "/")
		s1, err1 := parseNumber(site, 0, 0xffff)
		b1, err2 := parseNumber(bts, 0, 0xff)
		if err1 != nil || err2 != nil {
			return nil, fmt.Errorf("%q is not SITE/BTS, with a site up to 65535 and a BTS up to 255, as in 4242/0", s)
		}
		return &UnitID{uint16(s1), uint16(b1)}, nil
	}, func(u *UnitID) string {
		if u == nil {
			return ""
		}
		return u.String()
	})
}

func filePath(p *string) scalar {
	return scalar{
		parse:  func(r *reader, s string) (err error) { *p, err = r.absolute(s); return err },
		format: func() string { return *p },
	}
}

// board is a file if it looks like one, and otherwise a built-in profile's name.
func board(p *string) scalar {
	s := filePath(p)
	asFile := s.parse
	s.parse = func(r *reader, name string) error {
		if strings.ContainsAny(name, "/.") {
			return asFile(r, name)
		}
		*p = strings.ToLower(name)
		return nil
	}
	return s
}

// absolute takes a relative path to start at the configuration file's folder,
// so that it does not matter where the agent is started.
func (r *reader) absolute(path string) (string, error) {
	if strings.HasPrefix(path, "~") || strings.HasPrefix(path, "$") {
		return "", fmt.Errorf("%q is not expanded; write the path in full", path)
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(r.dir, path)
	}
	clean := filepath.Clean(path)
	if clean != strings.TrimSpace(clean) {
		return "", fmt.Errorf("the name in %q ends with a space", path)
	}
	return clean, nil
}
