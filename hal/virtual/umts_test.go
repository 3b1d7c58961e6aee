package virtual

import (
	"testing"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
)

func TestUMTSConformance(t *testing.T) {
	haltest.RunUMTS(t, haltest.UMTSDriver{
		Bubble: true,
		New: func(t *testing.T, cells []hal.UMTSCell, air hal.Tap) haltest.Rig {
			r, err := New(Config{UMTS: cells, Tap: air})
			if err != nil {
				t.Fatal(err)
			}
			return haltest.Rig{Radio: r}
		},
	})
}
