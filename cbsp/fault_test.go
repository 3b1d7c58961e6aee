package cbsp

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
)

func TestFaultyMessagesGetTheRightReply(t *testing.T) {
	inA := func(cause string) string { return " 09 0009 00" + hexA + cause }
	cbsWrite := func(elements string) string { return "01" + newMessage + listOfA + elements }
	refusedCBS := func(cause string) string { return "03" + newMessage + inA(cause) + "1200" }
	for name, c := range map[string]struct{ request, reply string }{
		"period 0":                   {cbsWrite("1200 060000 070003 1301 0c0f" + page), refusedCBS("01")},
		"plain period 4112":          {cbsWrite("1200 061010 070003 1301 0c0f" + page), refusedCBS("01")},
		"no period":                  {cbsWrite("1200 070003 1301 0c0f" + page), refusedCBS("05")},
		"category 3":                 {cbsWrite("1200 0503 060005 070003 1301 0c0f" + page), refusedCBS("01")},
		"two pages for one":          {cbsWrite("1200 060005 070003 1301 0c0f" + page + page), refusedCBS("01")},
		"sixteen pages":              {cbsWrite("1200 060005 070003 1310 0c0f" + strings.Repeat(page, 16)), refusedCBS("01")},
		"no page":                    {cbsWrite("1200 060005 070003 1300 0c0f"), refusedCBS("05")},
		"page of 83":                 {cbsWrite("1200 060005 070003 1301 0c0f 0153" + page[6:]), refusedCBS("01")},
		"page cut short":             {cbsWrite("1200 060005 070003 1301 0c0f" + page[:40]), refusedCBS("01")},
		"both kinds":                 {cbsWrite("1200 0f01 060005 070003 1301 0c0f" + page), refusedCBS("01")},
		"unknown element before DCS": {cbsWrite("1200 060005 070003 1301 7f00 0c0f" + page), refusedCBS("00")},
		"neither kind":               {cbsWrite("060005 070003 1301 0c0f" + page), "03" + newMessage + inA("05")},
		"warning period 187":         {cbsWrite("0f01 100280 17bb"), "03" + newMessage + inA("01")},
		"emergency indicator 2":      {cbsWrite("0f02 100280 1701"), "03" + newMessage + inA("01")},
		"no warning type":            {cbsWrite("0f01 1701"), "03" + newMessage + inA("05")},
		"each own cell by CGI":       {"0d" + listOfAll + "1200", "0f 090012 00" + hexA + "05 00" + hexB + "05 1200"},
		"foreign cells as named":     {"0d 040005 02 0007 0009 1200", "0f 09000d 00" + hexB + "05 02 0009 05 1200"},
		"kill with a hidden channel": {"04" + oldMessage + listOfA + "7f00 1200", "06" + oldMessage + inA("00")},

		"unknown type":            {"7e" + listOfA, "15 0b04"},
		"kill with no cells":      {"04 0e0032", "15 0b05 0e0032"},
		"channel 2":               {"04" + oldMessage + listOfA + "1202", "15 0b01" + oldMessage},
		"query with no channel":   {"0a" + oldMessage + listOfA, "15 0b05" + oldMessage},
		"two identifiers":         {"04 0e0033" + oldMessage + listOfA, "15 0b01 023000"},
		"discriminator 3":         {"10 040003 03 0001", "15 0b01"},
		"list of no cell":         {"10 040001 00", "15 0b01"},
		"list of nothing":         {"10 040000", "15 0b01"},
		"half a cell":             {"10 040002 02 00", "15 0b01"},
		"all cells, with entries": {"10 040003 06 0001", "15 0b01"},
		"list past the end":       {"07 1201 04ffff 02 0001", "15 0b01 1201"},
		"faulty error indication": {"15", ""},
	} {
		_, err := Standard.Decode(framed(c.request))
		fault, ok := errors.AsType[*messageFault](err)
		if !ok {
			t.Errorf("%s: error %v", name, err)
			continue
		}
		var got, want []byte
		if reply := fault.reply([]cbs.CGI{cellA, cellB}); reply != nil {
			got, _ = Standard.Encode(reply)
		}
		if c.reply != "" {
			want = framed(c.reply)
		}
		if !bytes.Equal(got, want) {
			t.Errorf("%s (%v): reply\n%x, want\n%x", name, err, got, want)
		}
	}
}

func TestBentRulesLoseNoWarning(t *testing.T) {
	const rest = "060005 070003 1301 0c0f"
	for name, c := range map[string]struct {
		octets string
		noted  bool
	}{
		"no category":        {"01" + newMessage + listOfA + "1200" + rest + page, false},
		"any order":          {"01" + page + rest + "1200" + listOfA + newMessage, false},
		"spare bits set":     {"01" + newMessage + "040008f0" + hexA + "12f0 060005 070003 13f1 0c0f" + page, false},
		"unknown at the end": {"01" + newMessage + listOfA + "1200" + rest + page + "7f0102", true},
		"repeated element":   {"01" + newMessage + newMessage + listOfA + "1200" + rest + page, true},
		"stray element":      {"01" + newMessage + listOfA + "1200 0b01" + rest + page, true},
	} {
		m, bent, fault := Standard.decode(framed(c.octets))
		if fault != nil || !cmp.Equal(m, Message(write(nil))) || (bent != "") != c.noted {
			t.Errorf("%s: %+v, bends %q, fault %v", name, m, bent, fault)
		}
	}
}

func TestEncodeRefusesWhatDoesNotFit(t *testing.T) {
	counts := make([]CellCount, maxEntries+1)
	if _, err := Standard.Encode(&KillFailure{Failures: make([]CellFailure, maxEntries), Completed: counts[:maxEntries], Cells: make(CellList, maxEntries)}); err != nil {
		t.Errorf("maxEntries do not fit: %v", err)
	}
	for want, m := range map[string]Message{
		"only 65535 fit":          &KillComplete{Completed: counts},
		"Cell List is empty":      &Reset{},
		"not in that of the":      &Reset{CellList{a, all[0]}},
		"unknown form 3":          &Failure{Failures: []CellFailure{{Cell: CellID{Form: 3}}}},
		"want either":             &WriteReplace{Cells: all},
		"want a Schedule Period":  &SetDRX{Cells: all},
		"Channel Indicator is 2":  &LoadQuery{all, 2},
		"Period is 4096":          write(func(c *CBS) { c.Period = 4096 }),
		"Category is 3":           write(func(c *CBS) { c.Category = 3 }),
		"Number of Pages is 16":   write(func(c *CBS) { c.Pages = make([]cbs.Page, 16) }),
		"claims 83 useful octets": write(func(c *CBS) { c.Pages[0].Length = 83 }),
		"Warning Period is 2h":    emergency(2 * time.Hour),
	} {
		if _, err := Standard.Encode(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
