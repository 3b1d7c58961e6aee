package oam

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/VictoriaMetrics/metrics"

	"github.com/tocsin/tocsin/internal/report"
)

// An exposition writes the Prometheus text format, one family after another.
type exposition struct {
	w    io.Writer
	name string // of the family being written
}

// family starts one. As Prometheus asks, counters are those named _total.
func (e *exposition) family(name, help string) {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	e.familyOf(kind, name, help)
}

func (e *exposition) familyOf(kind, name, help string) {
	e.name = "tocsin_" + name
	fmt.Fprintf(e.w, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.name, help, kind)
}

func (e *exposition) count(n uint64, l labels) { metrics.WriteCounterUint64(e.w, e.name+l.String(), n) }

func (e *exposition) value(v float64, l labels) { metrics.WriteGaugeFloat64(e.w, e.name+l.String(), v) }

func (e *exposition) flag(set bool, l labels) {
	var n uint64
	if set {
		n = 1
	}
	e.count(n, l)
}

func (e *exposition) histogram(h *report.Histogram, l labels) {
	var total uint64
	for i, n := range &h.Buckets {
		bound := "+Inf"
		if i < len(report.Bounds) {
			bound = strconv.FormatFloat(report.Bounds[i], 'f', -1, 64)
		}
		total += n
		metrics.WriteCounterUint64(e.w, e.name+"_bucket"+l.with("le", bound).String(), total)
	}
	metrics.WriteCounterFloat64(e.w, e.name+"_sum"+l.String(), h.Sum)
	metrics.WriteCounterUint64(e.w, e.name+"_count"+l.String(), total)
}

// labels are names and values in turn.
type labels []string

func (l labels) with(name, value string) labels { return append(slices.Clip(l), name, value) }

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (l labels) String() string {
	if len(l) == 0 {
		return ""
	}
	var b strings.Builder
	b.Grow(96)
	separator := "{"
	for pair := range slices.Chunk(l, 2) {
		for _, s := range [...]string{separator, pair[0], `="`, labelEscapes.Replace(pair[1]), `"`} {
			b.WriteString(s)
		}
		separator = ","
	}
	b.WriteByte('}')
	return b.String()
}
