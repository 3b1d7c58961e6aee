package rrc

import (
	"bytes"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/per"
	"github.com/tocsin/tocsin/internal/vectors"
)

var (
	quake = cbs.Reference{ID: 4352, Serial: 0x3000}
	flood = cbs.Reference{ID: 4371, Serial: 0x3000}
)

func TestVectors(t *testing.T) {
	one := func(w Warning, number int, last bool) BCCH {
		return BCCH{Segments: []Segment{{w, number, last}}}
	}
	text, pattern := vectors.Text(), vectors.Pattern
	messages := map[string]BCCH{
		"sib10":             {Primary: &cbs.Primary{Reference: quake, Type: 0x0180}},
		"sib11-whole":       one(Warning{cbs.SIB11, quake, 0x0f, text, nil}, 0, true),
		"sib11-first":       one(Warning{cbs.SIB11, quake, 0x0f, pattern(207), nil}, 0, false),
		"sib11-last":        one(Warning{cbs.SIB11, quake, 0, pattern(40), nil}, 1, true),
		"sib12-whole":       one(Warning{cbs.SIB12, flood, 0x0f, text, nil}, 0, true),
		"sib12-first":       one(Warning{cbs.SIB12, flood, 0x0f, pattern(203), nil}, 0, false),
		"sib12-last":        one(Warning{cbs.SIB12, flood, 0, pattern(1), nil}, 63, true),
		"sib12-coordinates": one(Warning{cbs.SIB12, flood, 0x0f, text, pattern(42)}, 0, true),
	}
	flags := map[string]cbs.Indications{
		"paging-etws": cbs.ETWSIndication, "paging-cmas": cbs.CMASIndication, "paging-both": allIndications,
	}
	all := vectors.Read(t, "testdata/vectors.txt")
	if len(all) != len(messages)+len(flags) {
		t.Fatalf("the file has %d vectors", len(all))
	}
	for name, octets := range all {
		t.Run(name, func(t *testing.T) {
			if strings.HasPrefix(name, "paging") {
				if got, err := DecodePaging(octets); err != nil || got != flags[name] {
					t.Errorf("decoded %v, %v", got, err)
				}
				if got := EncodePaging(flags[name]); !bytes.Equal(got, octets) {
					t.Errorf("encoded %x, want %x", got, octets)
				}
				return
			}
			want := messages[name]
			got, err := DecodeBCCH(octets)
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Errorf("decoded with error %v (-want +got):\n%s", err, diff)
			}
			if got, err := per.Unaligned.Encode(want.code); !bytes.Equal(got, octets) {
				t.Errorf("encoded %x, %v; want %x", got, err, octets)
			}
		})
	}
}
