package config

import (
	"strings"
	"testing"

	"github.com/tocsin/tocsin/hal"
)

func lteCells(radio, cells string) string {
	text := "lte: {radio: " + radio + ", enb: {plmn: 001-01, id: 1}, mmes: {address: mme}, cells: [" + cells + "]}\n"
	if radio == "modem" {
		text += "modem: {socket: \"unix:/run/m\"}\n"
	}
	return text
}

func TestAnEARFCNHas18Bits(t *testing.T) {
	c := load(t, lteCells("modem", "{id: 1, tac: 1, arfcn: 262143}, {id: 2, tac: 1, arfcn: 262143}"))
	if got := c.LTE.Cells[1]; got.EARFCN != 262143 || got.ARFCN != 16383 {
		t.Errorf("got EARFCN %d, and %d for GSMTAP", got.EARFCN, got.ARFCN)
	}
	if d := diff(c, load(t, c.String())); d != "" {
		t.Error(d)
	}
	for cells, want := range map[string]string{
		"{id: 0x19b01, tac: 1}":                                      "id: 0x19b01 is above 255; if it is the 28-bit ECI, give id: 1 here and lte.enb.id: 411",
		"{id: 1, tac: 1, arfcn: 262144}":                             "arfcn: 262144 is above 262143",
		"{id: 1, tac: 1, arfcn: 900}, {id: 2, tac: 1, arfcn: 66436}": "ARFCN 900 is repeated",
	} {
		if got := faultsOf(t, t.TempDir(), lteCells("virtual", cells)); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", cells, got, want)
		}
	}
}

func TestKeysLeftOutAreLeftToTheModem(t *testing.T) {
	c := load(t, lteCells("modem", "{id: 1, tac: 1, nb: 4T, si_window: 20}"))
	want := hal.LTEDefaults{EARFCN: true, PagingCycle: true, TDD: true, TDDConfig: true, OwnMessages: true, Period: true}
	if got := c.LTE.Cells[0]; got.Defaults != want || !got.DefaultSISize {
		t.Errorf("got %+v", got)
	}
	if d := diff(c, load(t, c.String())); d != "" {
		t.Error(d)
	}
}

func TestWindowsKeepClearOfTheCellsOwn(t *testing.T) {
	c := load(t, lteCells("modem", "{id: 1, tac: 1, si_messages: 2, si_window: 20, si_own_period: 8}"))
	if got := c.LTE.Cells[0].Timing; got.Period != 8 || got.Places() != 2 {
		t.Errorf("a period of %d, with %d places", got.Period, got.Places())
	}
	got := faultsOf(t, t.TempDir(), lteCells("modem", "{id: 1, tac: 1, si_messages: 2, si_window: 40, si_own_period: 8}"))
	if !strings.Contains(got, "si_own_period: the cell's own 2 SI messages, every 8 frames, leave no window") {
		t.Errorf("got %q", got)
	}
}
