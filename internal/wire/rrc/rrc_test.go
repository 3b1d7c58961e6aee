package rrc

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/per"
)

var (
	quake = cbs.Reference{ID: 4352, Serial: 0x3000}
	flood = cbs.Reference{ID: 4371, Serial: 0x3000}

	testPLMN = cbs.PLMN{0x00, 0xf1, 0x10}
)

const cell1 = 411*256 + 1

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

		"sib10-security": {Primary: &cbs.Primary{Reference: quake, Type: 0x0180, Security: new(cbs.SecurityInfo(pattern(51)[1:]))}},
		"sib1-fdd": {SIB1: new(NewSIB1([]cbs.PLMN{testPLMN}, 7, cell1,
			cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8}, cbs.SIList{cbs.SIB10, cbs.NoSIB, cbs.SIB12}))},
		"sib1-tdd": {SIB1: new(NewSIB1([]cbs.PLMN{testPLMN, {0x13, 0x00, 0x62}}, 7, cell1,
			cbs.LTETiming{OwnMessages: 2, Window: 40, Period: 32, TDD: true, TDDConfig: 2}, cbs.SIList{cbs.SIB11}))},
		"rich-sib1": {SIB1: &SIB1{
			PLMNs: []cbs.PLMN{testPLMN, {0x00, 0xf1, 0x20}}, TAC: 7, ECI: cell1, Window: 1,
			Schedule: []SchedulingInfo{{16, nil}, {512, []cbs.SIB{5, 19, 24}}},
		}},
		"rich-si": {Primary: &cbs.Primary{Reference: quake, Type: 0x0180}, Segments: []Segment{
			{Warning{cbs.SIB11, flood, 0, pattern(3), nil}, 1, true},
			{Warning{cbs.SIB12, flood, 0, pattern(3), pattern(2)}, 1, true},
		}},
	}
	flags := map[string]cbs.Indications{
		"paging-etws": cbs.ETWSIndication, "paging-cmas": cbs.CMASIndication, "paging-both": allIndications,
		"paging-rich": allIndications,
	}
	all := vectors.Read(t, "testdata/vectors.txt")
	if len(all) != len(messages)+len(flags) {
		t.Fatalf("the file has %d vectors", len(all))
	}
	for name, octets := range all {
		t.Run(name, func(t *testing.T) {
			sent := !strings.Contains(name, "rich")
			if strings.HasPrefix(name, "paging") {
				if got, err := DecodePaging(octets); err != nil || got != flags[name] {
					t.Errorf("decoded %v, %v", got, err)
				}
				if got := EncodePaging(flags[name]); sent && !bytes.Equal(got, octets) {
					t.Errorf("encoded %x, want %x", got, octets)
				}
				return
			}
			want := messages[name]
			got, err := DecodeBCCH(octets)
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Errorf("decoded with error %v (-want +got):\n%s", err, diff)
			}
			if got, err := per.Unaligned.Encode(want.code); sent && !bytes.Equal(got, octets) {
				t.Errorf("encoded %x, %v; want %x", got, err, octets)
			}
		})
	}
}

func TestPrimaryIsAloneInItsMessage(t *testing.T) {
	got := EncodePrimary(cbs.Primary{Reference: quake, Type: 0x0180})
	if want := vectors.Read(t, "testdata/vectors.txt")["sib10"]; !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestSIB1RefusesWhatItCannotSay(t *testing.T) {
	for name, change := range map[string]func(*SIB1){
		"no PLMN":        func(s *SIB1) { s.PLMNs = nil },
		"a hex digit":    func(s *SIB1) { s.PLMNs[0][0] = 0x0a },
		"29-bit cell id": func(s *SIB1) { s.ECI = 1 << 28 },
		"window 3":       func(s *SIB1) { s.Window = 3 },
		"period 4":       func(s *SIB1) { s.Schedule[0].Period = 4 },
		"SIB2 listed":    func(s *SIB1) { s.Schedule[0].SIBs[0] = 2 },
		"no SI message":  func(s *SIB1) { s.Schedule = nil },
		"TDD 7":          func(s *SIB1) { s.TDD, s.TDDConfig = true, 7 },
	} {
		s := NewSIB1([]cbs.PLMN{testPLMN}, 1, cell1, cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8}, cbs.SIList{})
		if _, err := s.Encode(); err != nil {
			t.Fatal(err)
		}
		change(&s)
		if _, err := s.Encode(); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestDCSIsInSegmentZeroOnly(t *testing.T) {
	for name, octets := range map[string]string{
		"segment 0 without": "0024 1100 3000 80 0200",
		"segment 1 with":    "0025 1100 3000 82 0200 1e",
	} {
		if _, err := DecodeBCCH(vectors.Hex(t, octets)); err == nil || !strings.Contains(err.Error(), "dataCodingScheme") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestOtherSIBsAreToldApartFromDamage(t *testing.T) {
	if _, err := DecodeBCCH(make([]byte, 40)); !errors.Is(err, ErrOther) { // SIB2
		t.Errorf("SIB2: %v", err)
	}
	whole := vectors.Read(t, "testdata/vectors.txt")["sib12-coordinates"]
	for n := range whole {
		if _, err := DecodeBCCH(whole[:n]); err == nil {
			t.Errorf("the first %d octets decode", n)
		}
	}
	if _, err := DecodeBCCH(append(whole, 0, 0, 0)); err != nil {
		t.Errorf("with padding: %v", err)
	}
}

// FuzzDecode checks that whatever decodes has the same meaning once encoded again.
func FuzzDecode(f *testing.F) {
	for _, octets := range vectors.Read(f, "testdata/vectors.txt") {
		f.Add(octets)
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		if flags, err := DecodePaging(octets); err == nil {
			if again, err := DecodePaging(EncodePaging(flags)); err != nil || again != flags {
				t.Errorf("paging %v became %v, %v", flags, again, err)
			}
		}
		m, err := DecodeBCCH(octets)
		if err != nil {
			return
		}
		encoded, err := per.Unaligned.Encode(m.code)
		if err != nil {
			return // it held only SIBs that are skipped, or listed an unknown one
		}
		again, err := DecodeBCCH(encoded)
		if diff := cmp.Diff(m, again); err != nil || diff != "" {
			t.Errorf("error %v, and (-first +second):\n%s", err, diff)
		}
	})
}
