package per

import (
	"bytes"
	"runtime"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

// afterOneBit shows whether a field is aligned.
func afterOneBit(field func(*Coder)) func(*Coder) {
	return func(c *Coder) {
		c.Flag(true)
		field(c)
	}
}

func TestWholeNumbers(t *testing.T) {
	for _, n := range []struct {
		value              uint32
		lo, hi             int64
		aligned, unaligned string
	}{
		{7, 7, 7, "80", "80"},
		{2, 0, 2, "c0", "c0"},
		{255, 1, 255, "ff00", "ff00"},   // X.691 11.5.7.1: a bit-field
		{255, 0, 255, "80ff", "ff80"},   // 11.5.7.2: one octet
		{256, 0, 256, "800100", "c000"}, // 11.5.7.3: two octets
		{0, 0, 65536, "8000", "800000"}, // 11.5.7.4: a length, then the fewest octets
		{5000, 4096, 131071, "a00388", "80e200"},
		{1<<32 - 1, 0, 1<<32 - 1, "e0ffffffff", "ffffffff80"},
	} {
		for variant, digits := range map[Variant]string{Aligned: n.aligned, Unaligned: n.unaligned} {
			v, want := n.value, vectors.Hex(t, digits)
			code := afterOneBit(func(c *Coder) { Int(c, &v, n.lo, n.hi) })
			if got, err := variant.Encode(code); !bytes.Equal(got, want) {
				t.Errorf("%+v, aligned %v: encoded %x, %v", n, variant, got, err)
			}
			v = 1
			if err := variant.Decode(want, code); err != nil || v != n.value {
				t.Errorf("%+v, aligned %v: decoded %d, %v", n, variant, v, err)
			}
		}
	}
}

func TestValuesOutOfRangeFailBothWays(t *testing.T) {
	code := func(c *Coder) { c.Number(3, 0, 2) }
	if _, err := Aligned.Encode(code); err == nil {
		t.Error("3 was encoded")
	}
	if err := Aligned.Decode([]byte{0xc0}, code); err == nil {
		t.Error("3 was decoded")
	}
}

func TestExtensionIndexes(t *testing.T) {
	for index, digits := range map[int]string{2: "40", 3: "80", 66: "bf", 67: "c00140"} {
		got, want := 0, vectors.Hex(t, digits)
		if octets, err := Aligned.Encode(func(c *Coder) { c.Index(index, 3) }); !bytes.Equal(octets, want) {
			t.Errorf("%d: encoded %x, %v", index, octets, err)
		}
		if err := Aligned.Decode(want, func(c *Coder) { got = c.Index(0, 3) }); err != nil || got != index {
			t.Errorf("%d: decoded %d, %v", index, got, err)
		}
	}
}

// X.691 11.9.3.6 to 11.9.3.8.
func TestLengthsAndFragments(t *testing.T) {
	type piece struct {
		determinant string
		octets      int
	}
	for size, pieces := range map[int][]piece{
		0:      {{"00", 0}},
		127:    {{"7f", 127}},
		128:    {{"8080", 128}},
		16383:  {{"bfff", 16383}},
		16384:  {{"c1", 16384}, {"00", 0}},
		65536:  {{"c4", 65536}, {"00", 0}},
		147457: {{"c4", 65536}, {"c4", 65536}, {"c1", 16384}, {"01", 1}},
	} {
		value := vectors.Pattern(size)
		var want []byte
		rest := value
		for _, p := range pieces {
			want, rest = slices.Concat(want, vectors.Hex(t, p.determinant), rest[:p.octets]), rest[p.octets:]
		}
		if got, err := Aligned.Encode(func(c *Coder) { c.String(&value) }); !bytes.Equal(got, want) {
			t.Errorf("%d octets: encoded as %d, %v", size, len(got), err)
		}
		for _, variant := range []Variant{Aligned, Unaligned} {
			var got []byte
			encoded, _ := variant.Encode(afterOneBit(func(c *Coder) { c.String(&value) }))
			decode := afterOneBit(func(c *Coder) { c.String(&got) })
			if err := variant.Decode(encoded, decode); err != nil || !bytes.Equal(got, value) {
				t.Errorf("%d octets, aligned %v: decoded %d, %v", size, variant, len(got), err)
			}
			if err := variant.Decode(encoded[:len(encoded)-1], decode); err == nil {
				t.Errorf("%d octets, aligned %v: decoded without the last", size, variant)
			}
		}
	}
}

func TestAValueOfNoBitsTakesOneOctet(t *testing.T) {
	if got, err := Aligned.Encode(func(c *Coder) { c.Open(Skip) }); !bytes.Equal(got, []byte{1, 0}) {
		t.Errorf("got %x, %v", got, err)
	}
}

func TestClaimedSizesAreNotAllocated(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for range 100 {
		var octets []byte
		var list []uint32
		stringErr := Aligned.Decode([]byte{0xc4, 1, 2}, func(c *Coder) { c.String(&octets) })
		listErr := Aligned.Decode([]byte{0xff, 0xfe, 1}, func(c *Coder) {
			List(c, &list, 1, 65535, func(c *Coder, v *uint32) { Bits(c, v, 24) })
		})
		if stringErr == nil || listErr == nil {
			t.Fatalf("errors %v and %v", stringErr, listErr)
		}
	}
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / 100; each > 4096 {
		t.Errorf("%d octets allocated for 6 of input", each)
	}
}
