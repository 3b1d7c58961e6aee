package modem

import (
	"testing"

	"github.com/tocsin/tocsin/cbs"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
)

func TestConformanceOnSPI(t *testing.T) {
	for name, w := range map[string]wiring{
		"every pin":        {},
		"active low":       {activeLow: true},
		"no edges":         {noEdges: true},
		"no pins":          {noPins: true},
		"across the wraps": {emulator: emulator.Options{FirstGSM: cbs.Hyperframe - 900, FirstLTE: 1<<32 - 100}},
	} {
		t.Run(name, func(t *testing.T) { haltest.Run(t, spiDriver(w, new(*wire))) })
	}
}

func TestConformanceOnASocket(t *testing.T) { haltest.Run(t, new(pipe).driver()) }
