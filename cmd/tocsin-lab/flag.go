package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/lab/scenario"
)

// optional makes a flag's value nil unless the flag is given.
func optional[T any](value **T, parse func(string) (T, error)) func(string) error {
	return func(s string) error {
		v, err := parse(s)
		*value = &v
		return err
	}
}

// once refuses a second value, which would drop the first without a word.
func once(set func(string) error) func(string) error {
	given := false
	return func(s string) error {
		if given {
			return errors.New("it can be given only once")
		}
		given = true
		return set(s)
	}
}

func into(value *string) func(string) error {
	return func(s string) error {
		if *value = s; s == "" {
			return errors.New("it is empty")
		}
		return nil
	}
}

// appendTo lets a flag be repeated, or hold a list with commas.
func appendTo[T any](list *[]T, parse func(string) (T, error)) func(string) error {
	return func(values string) error {
		for s := range strings.SplitSeq(values, ",") {
			v, err := parse(strings.TrimSpace(s))
			if err != nil {
				return err
			}
			*list = append(*list, v)
		}
		return nil
	}
}

func oneOf[T any](s string, choices ...T) (none T, err error) {
	var names []string
	for _, c := range choices {
		if names = append(names, strings.ToLower(fmt.Sprint(c))); strings.EqualFold(s, fmt.Sprint(c)) {
			return c, nil
		}
	}
	return none, fmt.Errorf("want one of %s", strings.Join(names, ", "))
}

type unsigned interface{ ~uint8 | ~uint16 | ~uint32 }

// number reads decimal, even after a leading zero, or hex after 0x.
func number[T unsigned](s string) (T, error) { return numberUpTo(s, ^T(0)) }

func numberUpTo[T unsigned](s string, most T) (T, error) {
	digits, base := strings.ToLower(s), 10
	if rest, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = rest, 16
	}
	n, err := strconv.ParseUint(digits, base, 32)
	if err != nil || n > uint64(most) {
		return 0, fmt.Errorf("%q is not a number from 0 to %d", s, uint64(most))
	}
	return T(n), nil
}

// hexInto takes the spaces, colons and 0x that tools put in what they print.
func hexInto(octets *[]byte) func(string) error {
	return func(s string) (err error) {
		s = strings.NewReplacer(":", "", ",", "", "0x", "").Replace(s)
		if *octets, err = hex.DecodeString(strings.Join(strings.Fields(s), "")); err != nil || len(*octets) == 0 {
			return errors.New("want pairs of hex digits, as in 0a1b")
		}
		return nil
	}
}

// limit ends a command that would otherwise listen until it is interrupted.
type limit struct {
	what        string
	count, seen uint
	span        time.Duration
}

func (l *limit) flags(cmd *cobra.Command, what string) {
	l.what = what
	cmd.Flags().UintVar(&l.count, "count", 0, "end after `N` "+what+", and fail if fewer come")
	cmd.Flags().DurationVar(&l.span, "for", 0, "end after this long")
}

func (l *limit) context(ctx context.Context) (context.Context, context.CancelFunc) {
	if l.span == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, l.span)
}

func (l *limit) reached() bool { return l.count > 0 && l.seen >= l.count }

func (l *limit) verdict() error {
	if l.seen < l.count {
		return scenario.Unmet("%d of %d %s came", l.seen, l.count, l.what)
	}
	return nil
}
