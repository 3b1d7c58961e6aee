//go:build linux

package main

import (
	"cmp"
	"debug/elf"
	"debug/gosym"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
)

const sizeBudget = 10 * mebibyte

// size shows the ARMv7 binary by its sections, and its code by where that comes from.
func size(b *trial) ([]line, error) {
	info, err := os.Stat(b.armv7)
	if err != nil {
		return nil, fmt.Errorf("%w; make cross builds it", err)
	}
	f, err := elf.Open(b.armv7)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	code, tables := f.Section(".text"), f.Section(".gopclntab")
	if code == nil || tables == nil {
		return nil, fmt.Errorf("%s is not a Go program", b.armv7)
	}
	// A stripped binary still names its functions, for stack traces.
	octets, err := tables.Data()
	if err != nil {
		return nil, err
	}
	functions, err := gosym.NewTable(nil, gosym.NewLineTable(octets, code.Addr))
	if err != nil {
		return nil, err
	}
	shares := map[string]int64{}
	for _, function := range functions.Funcs {
		shares[origin(function.PackageName())] += int64(function.End - function.Entry)
	}

	lines := []line{
		{measure: "ARMv7 binary", tocsin: showSize(info.Size()), target: "at most " + showSize(sizeBudget), verdict: judge(info.Size() <= sizeBudget)},
		{measure: "- Go's function tables", tocsin: showSize(int64(tables.Size))},
		{measure: "- constants, types and data", tocsin: showSize(info.Size() - int64(tables.Size+code.Size))},
	}
	rest := int64(code.Size)
	for _, name := range slices.SortedFunc(maps.Keys(shares), func(a, b string) int { return cmp.Compare(shares[b], shares[a]) }) {
		if shares[name] >= mebibyte/8 {
			lines, rest = append(lines, line{measure: "- code of " + name, tocsin: showSize(shares[name])}), rest-shares[name]
		}
	}
	return append(lines, line{measure: "- other code", tocsin: showSize(rest)}), nil
}

// origin is a package's module, or its top folder in the standard library.
func origin(pkg string) string {
	parts := strings.Split(strings.TrimPrefix(strings.TrimPrefix(pkg, "vendor/golang.org/x/"), "internal/"), "/")
	if len(parts) >= 3 && parts[0] == "github.com" {
		return parts[2]
	}
	if len(parts) >= 2 && strings.Contains(parts[0], ".") {
		return parts[1]
	}
	return cmp.Or(parts[0], "runtime")
}
