//go:build linux

package main

import (
	"strings"
	"testing"
)

func TestRandomSetsFillAChannel(t *testing.T) {
	for n := range 1000 {
		var load float64
		for _, d := range randomSet(n) {
			load += float64(d.pages) / float64(d.period)
		}
		if load < 0.9-1e-9 || load > 1+1e-9 {
			t.Fatalf("set %d is %v, a load of %v", n, randomSet(n), load)
		}
	}
}

func TestQuantiles(t *testing.T) {
	s := sample{40, 10, 30, 20}
	if s.median() != 25 || s.quantile(0) != 10 || s.quantile(1) != 40 || s.worst() != 40 {
		t.Errorf("median %d, from %d to %d", s.median(), s.quantile(0), s.quantile(1))
	}
}

func TestTableIsMarkdown(t *testing.T) {
	var got strings.Builder
	printTable(&got, []line{{measure: "Size", tocsin: "11.0 MiB", target: "10", verdict: judge(false)}})
	const want = `| Measure | Tocsin   | Osmocom | Ratio | Target |            |
| ------- | -------- | ------- | ----- | ------ | ---------- |
| Size    | 11.0 MiB |         |       | 10     | **missed** |
`
	if got.String() != want {
		t.Errorf("got\n%s", got.String())
	}
}
