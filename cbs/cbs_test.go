package cbs_test

import (
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
)

func TestPLMN(t *testing.T) {
	for text, want := range map[string]cbs.PLMN{"001-01": {0x00, 0xf1, 0x10}, "001-001": {0x00, 0x11, 0x00}, "310-260": {0x13, 0x00, 0x62}} {
		if got, err := cbs.ParsePLMN(text); got != want || err != nil || got.String() != text {
			t.Errorf("%s is %x, %v", text, got[:], err)
		}
	}
	for _, text := range []string{"", "00101", "01-01", "001-1", "001-0001", "0a1-01", "001-0-"} {
		if _, err := cbs.ParsePLMN(text); err == nil {
			t.Errorf("%q passes", text)
		}
	}
}

func TestSerialNumber(t *testing.T) {
	if s := cbs.SerialNumber(0b10_1010101010_0011); s.Scope() != 2 || s.Code() != 0b1010101010 || s.Update() != 3 {
		t.Errorf("%v has scope %d, code %b, update %d", s, s.Scope(), s.Code(), s.Update())
	}
}

func TestGSMFramesWrap(t *testing.T) {
	last := cbs.GSMFrame(cbs.Hyperframe - 1)
	if last.Add(2) != 1 || cbs.GSMFrame(1).Add(-2) != last || cbs.GSMFrame(1).Sub(last) != 2 || last.Sub(1) != -2 {
		t.Error("the hyperframe does not wrap")
	}
	if d := cbs.GSMDuration(cbs.Hyperframe); d != 3*time.Hour+28*time.Minute+53760*time.Millisecond {
		t.Errorf("a hyperframe lasts %v", d)
	}
}

func TestSIWindows(t *testing.T) {
	for _, c := range []struct {
		timing cbs.LTETiming
		want   []cbs.Subframe
	}{
		{cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8}, []cbs.Subframe{10, 20, 30}},
		{cbs.LTETiming{OwnMessages: 1, Window: 5, Period: 8}, []cbs.Subframe{6, 10, 15}},         // SIB1 has subframe 5
		{cbs.LTETiming{OwnMessages: 4, Window: 1, Period: 8}, []cbs.Subframe{4, 6}},              // and here a whole window
		{cbs.LTETiming{OwnMessages: 2, Window: 20, Period: 8}, []cbs.Subframe{40, 60}},           // the third is past the period
		{cbs.LTETiming{OwnMessages: 1, Window: 5, Period: 8, TDD: true}, []cbs.Subframe{10, 15}}, // the first has no downlink
	} {
		var got []cbs.Subframe
		for place := range len(cbs.SIList{}) {
			if s, ok := c.timing.SISubframe(place); ok {
				got = append(got, s)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v gives %v, want %v", c.timing, got, c.want)
		}
	}
}

func TestRank(t *testing.T) {
	for rank, ids := range map[cbs.Rank][]cbs.MessageID{
		cbs.Ordinary: {0, 50, 4351, 4360, 4369, 4423, 6400},
		cbs.Test:     {4355, 4380, 4381, 4382, 4393, 4394, 4395, 4398, 4399, 4411, 4422},
		cbs.Real:     {4352, 4354, 4356, 4359, 4370, 4379, 4383, 4392, 4396, 4397, 4400, 4401, 4412, 4421},
	} {
		for _, id := range ids {
			if id.Rank() != rank {
				t.Errorf("%d has rank %d, want %d", id, id.Rank(), rank)
			}
		}
	}
}
