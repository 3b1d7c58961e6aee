package cbsp

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
)

var (
	plmn  = cbs.PLMN{0x00, 0xf1, 0x10}
	cellA = cbs.CGI{PLMN: plmn, LAC: 23, CI: 0x1234}
	cellB = cbs.CGI{PLMN: plmn, LAC: 24, CI: 7}
	a, b  = CellID{CGI: cellA}, CellID{CGI: cellB}
	all   = CellList{{Form: AllCells}}

	basic, extended = new(cbs.Basic), new(cbs.Extended)
)

// Elements, as hex.
const (
	hexA       = "00f110 0017 1234"
	hexB       = "00f110 0018 0007"
	listOfA    = " 04 0008 00" + hexA
	listOfAll  = " 04 0001 06"
	newMessage = " 0e0032 033000"
	oldMessage = " 0e0032 023000"
)

var page = " 01 05" + strings.Repeat("0d", cbs.PageSize)

func unhex(s string) []byte {
	octets, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return octets
}

// framed puts the length between a message's type and its elements.
func framed(typeAndElements string) []byte {
	octets := unhex(typeAndElements)
	n := len(octets) - 1
	return append([]byte{octets[0], byte(n >> 16), byte(n >> 8), byte(n)}, octets[1:]...)
}

func write(change func(*CBS)) *WriteReplace {
	c := &CBS{Period: 5, Broadcasts: 3, DCS: 0x0f, Pages: []cbs.Page{{Length: 5, Content: [cbs.PageSize]byte(unhex(page)[2:])}}}
	if change != nil {
		change(c)
	}
	return &WriteReplace{ID: 50, NewSerial: 0x3000, Cells: CellList{a}, CBS: c}
}

func emergency(period time.Duration) *WriteReplace {
	return &WriteReplace{ID: 50, NewSerial: 0x3000, Cells: CellList{a}, Emergency: &Emergency{Type: cbs.Tsunami | cbs.Popup, Period: period}}
}

var (
	failures  = []CellFailure{{b, CellBroadcastNotOperational}, {CellID{ByCI, cbs.CGI{CI: 9}}, CellIdentityNotValid}}
	completed = []CellCount{{a, 65535, CountOverflow}}
	loading   = []CellLoad{{a, 75, 20}}
)

const (
	hexFailures  = " 09 000d 00" + hexB + "0a 02 0009 03"
	hexCompleted = " 08 000b 00" + hexA + "ffff 01"
	hexLoading   = " 0a 000a 00" + hexA + "4b 14"
)

var layouts = []struct {
	message Message
	octets  string
}{
	{write(nil), "01" + newMessage + listOfA + "1200 0502 060005 070003 1301 0c0f" + page},
	{write(func(c *CBS) { c.Category, c.Channel = cbs.High, cbs.Extended }), "01" + newMessage + listOfA + "1201 0500 060005 070003 1301 0c0f" + page},
	{write(func(c *CBS) { c.Category = cbs.Background }), "01" + newMessage + listOfA + "1200 0501 060005 070003 1301 0c0f" + page},
	{emergency(time.Minute), "01" + newMessage + listOfA + "0f01 100280 171a"},
	{&WriteReplaceComplete{50, 0x3000, new(cbs.SerialNumber(1)), completed, CellList{a}, basic}, "02" + newMessage + "020001" + hexCompleted + listOfA + "1200"},
	{&WriteReplaceFailure{50, 0x3000, nil, failures, nil, CellList{a}, nil}, "03" + newMessage + hexFailures + listOfA},
	{&Kill{50, 0x3000, all, extended}, "04" + oldMessage + listOfAll + "1201"},
	{&KillComplete{50, 0x3000, completed, nil, basic}, "05" + oldMessage + hexCompleted + "1200"},
	{&KillFailure{50, 0x3000, failures, completed, nil, basic}, "06" + oldMessage + hexFailures + hexCompleted + "1200"},
	{&LoadQuery{CellList{a, b}, cbs.Extended}, "07 04000f00" + hexA + hexB + "1201"},
	{&LoadQueryComplete{loading, cbs.Basic}, "08" + hexLoading + "1200"},
	{&LoadQueryFailure{failures, cbs.Basic, loading}, "09" + hexFailures + "1200" + hexLoading},
	{&MessageStatusQuery{50, 0x3000, CellList{a}, cbs.Basic}, "0a" + oldMessage + listOfA + "1200"},
	{&MessageStatusQueryComplete{50, 0x3000, completed, cbs.Basic}, "0b" + oldMessage + hexCompleted + "1200"},
	{&MessageStatusQueryFailure{50, 0x3000, failures, cbs.Basic, completed}, "0c" + oldMessage + hexFailures + "1200" + hexCompleted},
	{&SetDRX{CellList{a}, cbs.Basic, new(uint8(8)), new(uint8(2))}, "0d" + listOfA + "1200 1408 1502"},
	{&SetDRXComplete{CellList{a}, cbs.Basic}, "0e" + listOfA + "1200"},
	{&SetDRXFailure{failures, CellList{a}, cbs.Basic}, "0f" + hexFailures + listOfA + "1200"},
	{&Reset{CellList{{ByLACCI, cbs.CGI{LAC: 1, CI: 2}}}}, "10 040005 01 0001 0002"},
	{&Reset{CellList{{ByCI, cbs.CGI{CI: 2}}}}, "10 040003 02 0002"},
	{&Reset{CellList{{ByLAI, cbs.CGI{PLMN: plmn, LAC: 1}}}}, "10 040006 04 00f110 0001"},
	{&Reset{CellList{{ByLAC, cbs.CGI{LAC: 1}}}}, "10 040003 05 0001"},
	{&ResetComplete{CellList{a}}, "11" + listOfA},
	{&ResetFailure{failures, nil}, "12" + hexFailures},
	{&Restart{CellList{a}, true, false}, "13" + listOfA + "1601 0d00"},
	{&Restart{all, false, true}, "13" + listOfAll + "1600 0d01"},
	{&Failure{failures, true}, "14" + hexFailures + "1601"},
	{&ErrorIndication{UnspecifiedError, new(cbs.MessageID(50)), new(cbs.SerialNumber(0x3000)), new(cbs.SerialNumber(1)), basic}, "15 0b0e" + newMessage + "020001 1200"},
	{&KeepAlive{30 * time.Second}, "16 1814"},
	{&KeepAliveComplete{}, "17"},
}

func checkBothWays(t *testing.T, d Dialect, m Message, octets []byte) {
	t.Helper()
	if got, err := d.Encode(m); err != nil || !bytes.Equal(got, octets) {
		t.Errorf("%v encodes as\n%x, %v; want\n%x", m.Type(), got, err, octets)
	}
	got, bent, fault := d.decode(octets)
	if diff := cmp.Diff(m, got); fault != nil || bent != "" || diff != "" {
		t.Errorf("%x: fault %v, bends %q, differs by\n%s", octets, fault, bent, diff)
	}
}

func TestEveryMessageHasItsLayout(t *testing.T) {
	seen := map[MessageType]bool{}
	for _, l := range layouts {
		checkBothWays(t, Standard, l.message, framed(l.octets))
		seen[l.message.Type()] = true
	}
	if len(seen) != 23 {
		t.Errorf("%d message types are covered, want 23", len(seen))
	}
}

// captures returns what went to and from OsmoBSC, by description.
func captures(t testing.TB) (messages [][]byte, descriptions []string) {
	text, err := os.ReadFile("testdata/osmo-bsc.txt")
	if err != nil {
		t.Fatal(err)
	}
	var description string
	for line := range strings.Lines(string(text)) {
		switch mark, rest, _ := strings.Cut(strings.TrimSpace(line), " "); {
		case mark == "#":
			description = rest
		case (mark == ">" || mark == "<") && !strings.HasPrefix(rest, "("):
			messages, descriptions = append(messages, unhex(rest)), append(descriptions, description)
		}
	}
	return messages, descriptions
}

func TestOsmoBSCCaptures(t *testing.T) {
	messages, descriptions := captures(t)
	if len(messages) < 70 {
		t.Fatalf("only %d messages were read", len(messages))
	}
	for i, octets := range messages {
		m, err := Standard.Decode(octets)
		faulty := strings.HasPrefix(descriptions[i], "unknown message type") || strings.Contains(descriptions[i], "without mandatory")
		if faulty != (err != nil) {
			t.Errorf("%s: error %v", descriptions[i], err)
		} else if !faulty {
			checkBothWays(t, Standard, m, octets)
		}
	}
	first, _ := Standard.Decode(messages[0])
	if w := first.(*WriteReplace); w.ID != 50 || w.NewSerial != 0x3000 || w.Cells[0] != a || w.CBS.Period != 2 || w.CBS.Broadcasts != 100 || w.CBS.Pages[0].Length != 82 {
		t.Errorf("the first capture reads as %+v with %+v", w, w.CBS)
	}
}

func writeWithPeriod(period string) []byte {
	return framed("01" + newMessage + listOfA + "1200 0502 06" + period + "070003 1301 0c0f" + page)
}

func TestRepetitionPeriodLayouts(t *testing.T) {
	for _, c := range []struct {
		period       int
		split, plain string
	}{{5, "0005", "0005"}, {16, "0100", "0010"}, {30, "010e", "001e"}, {256, "1000", "0100"}, {4095, "ff0f", "0fff"}} {
		m := write(func(w *CBS) { w.Period = c.period })
		checkBothWays(t, Standard, m, writeWithPeriod(c.split))
		checkBothWays(t, Osmocom, m, writeWithPeriod(c.plain))
	}
	m, bent, fault := Standard.decode(writeWithPeriod("001e"))
	if fault != nil || m.(*WriteReplace).CBS.Period != 30 || !strings.Contains(bent, "osmocom dialect") {
		t.Errorf("a spare nibble that is not zero: %+v, %q, %v", m, bent, fault)
	}
}

func emergencyWithCode(code int) []byte {
	return framed(fmt.Sprintf("01%s%s 0f01 100280 17%02x", newMessage, listOfA, code))
}

func TestWarningPeriodCodes(t *testing.T) {
	for code, seconds := range map[int]int{0: 0, 1: 1, 10: 10, 11: 12, 20: 30, 21: 35, 38: 120, 39: 130, 86: 600, 87: 630, 186: 3600} {
		checkBothWays(t, Standard, emergency(time.Duration(seconds)*time.Second), emergencyWithCode(code))
	}
	for period, code := range map[time.Duration]int{time.Millisecond: 1, 11 * time.Second: 11, 3571 * time.Second: 186} {
		if got, _ := Standard.Encode(emergency(period)); !bytes.Equal(got, emergencyWithCode(code)) {
			t.Errorf("%v is not rounded up to code %d: %x", period, code, got)
		}
	}
}

func TestOsmocomDialect(t *testing.T) {
	if got, _ := Osmocom.Encode(&KillComplete{50, 0x3000, completed, nil, basic}); !bytes.Equal(got, framed("05"+oldMessage+hexCompleted+listOfA+"1200")) {
		t.Errorf("KILL COMPLETE has no Cell List: %x", got)
	}
	if got, _ := Osmocom.Encode(emergency(0)); !bytes.Equal(got, framed("01"+newMessage+listOfA+"0f01 100280 11"+strings.Repeat("00", 50)+"1700")) {
		t.Errorf("an emergency write has no security information: %x", got)
	}
	if got, _ := Osmocom.Encode(&ResetFailure{Failures: failures[1:]}); !bytes.Equal(got, framed("12 090008 02000903 02000903")) {
		t.Errorf("a Failure List is too short: %x", got)
	}
	if m, err := Osmocom.Decode(emergencyWithCode(188)); err != nil || m.(*WriteReplace).Emergency.Period != time.Hour {
		t.Errorf("libosmocore's code for an hour: %+v, %v", m, err)
	}
}

func TestResolveEveryForm(t *testing.T) {
	own := []cbs.CGI{cellA, cellB, {PLMN: plmn, LAC: 23, CI: 7}}
	abroad := cbs.CGI{PLMN: cbs.PLMN{0x62, 0xf2, 0x20}, LAC: 23, CI: 7}
	for _, c := range []struct {
		list    CellList
		named   []int
		foreign []Cause
	}{
		{CellList{b, a, b}, []int{0, 1}, nil},
		{CellList{{ByCGI, abroad}, a}, []int{0}, []Cause{CellIdentityNotValid}},
		{CellList{{ByLACCI, abroad}}, []int{2}, nil},
		{CellList{{ByCI, abroad}}, []int{1, 2}, nil},
		{CellList{{ByLAI, cellA}, {ByLAI, abroad}}, []int{0, 2}, []Cause{LAIOrLACNotValid}},
		{CellList{{ByLAC, abroad}, {ByLAC, cbs.CGI{LAC: 1}}}, []int{0, 2}, []Cause{LAIOrLACNotValid}},
		{all, []int{0, 1, 2}, nil},
	} {
		named, foreign := c.list.Resolve(own)
		var causes []Cause
		for _, f := range foreign {
			causes = append(causes, f.Cause)
		}
		if !cmp.Equal(named, c.named) || !cmp.Equal(causes, c.foreign) {
			t.Errorf("%v names %v with %v, want %v with %v", c.list, named, causes, c.named, c.foreign)
		}
	}

	named, foreign := append(make(CellList, 9000), b).Resolve(own)
	if !cmp.Equal(named, []int{1}) || len(foreign) != maxEntries-len(own) {
		t.Errorf("behind 9000 foreign cells: named %v with %d failures", named, len(foreign))
	}
}

func TestReadMessageAllocatesOnlyForWhatArrives(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	const rounds = 100
	for range rounds {
		if _, err := ReadMessage(bytes.NewReader(unhex("01 030000 0e"))); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("error %v", err)
		}
	}
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / rounds; each > 16<<10 {
		t.Errorf("a claim of 192 KiB took %d octets", each)
	}
}

func FuzzDecode(f *testing.F) {
	seeds, _ := captures(f)
	for _, l := range layouts {
		seeds = append(seeds, framed(l.octets))
	}
	for i, seed := range seeds {
		f.Add(seed[0], seed[headerSize:], i%2 == 0)
	}
	f.Fuzz(func(t *testing.T, kind byte, body []byte, osmocom bool) {
		d := Standard
		if osmocom {
			d = Osmocom
		}
		_, _ = d.Decode(body)
		octets, err := ReadMessage(bytes.NewReader(framed(fmt.Sprintf("%02x%x", kind, body))))
		var m Message
		if err == nil {
			m, err = d.Decode(octets)
		}
		if fault, ok := errors.AsType[*messageFault](err); ok {
			if m = fault.reply([]cbs.CGI{cellA, cellB}); (m == nil) != (MessageType(kind) == TypeErrorIndication) {
				t.Fatalf("the reply to %v is %v", fault, m)
			}
		} else if err != nil {
			t.Fatal(err)
		}
		if m == nil {
			return
		}
		// Whatever is accepted, and every refusal, can be sent and read back.
		if octets, err = Standard.Encode(m); err != nil {
			t.Fatal(err)
		}
		checkBothWays(t, Standard, m, octets)
	})
}
