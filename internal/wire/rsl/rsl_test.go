package rsl

import (
	"bytes"
	"encoding/hex"
	"os"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
)

func unhex(s string) []byte {
	octets, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return octets
}

// captures are the frames of a real OsmoBTS's link, by description.
type captures map[string]Frame

func readCaptures(t testing.TB) captures {
	text, err := os.ReadFile("testdata/osmo-bts.txt")
	if err != nil {
		t.Fatal(err)
	}
	frames := captures{}
	var description string
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			_, description, _ = strings.Cut(line, ": ")
		} else if frames[description], err = ReadFrame(bytes.NewReader(unhex(line)), new(bytes.Buffer)); err != nil {
			t.Fatalf("%s: %v", description, err)
		}
	}
	return frames
}

func TestCommandsAreThoseThatOsmoBTSAired(t *testing.T) {
	frames := readCaptures(t)
	command := func(description string, channel cbs.Channel, schedule bool) Message {
		return NewBroadcastCommand(0x20, channel, &cbs.AirPage{Schedule: schedule, Octets: [88]byte(frames[description][11:])}, 4)
	}
	const normal, extended, schedule = "SMS BROADCAST COMMAND, normal, 4 blocks, basic CBCH", "the same on the extended CBCH", "schedule type (first block goes out as 0x28)"
	for description, m := range map[string]Message{
		normal:                        command(normal, cbs.Basic, false),
		extended:                      command(extended, cbs.Extended, false),
		schedule:                      command(schedule, cbs.Basic, true),
		"Osmocom ETWS command, start": NewETWSCommand(frames["Osmocom ETWS command, start"][9:]),
		"Osmocom ETWS command, stop":  NewETWSCommand(nil),
	} {
		if got := NewFrame(0, m); !bytes.Equal(got, frames[description]) {
			t.Errorf("%s:\n%x, want\n%x", description, got, frames[description])
		}
	}
}

func TestReadsWhatOsmoBTSSent(t *testing.T) {
	frames := readCaptures(t)
	for description, want := range map[string]Load{
		"CBCH LOAD INDICATION, basic, underflow 2":    {CombinedCBCH, cbs.Basic, false, 2},
		"CBCH LOAD INDICATION, extended, underflow 2": {CombinedCBCH, cbs.Extended, false, 2},
		"CBCH LOAD INDICATION, basic, overflow 2":     {CombinedCBCH, cbs.Basic, true, 2},
	} {
		m := frames[description].Message()
		if got, ok := m.Load(); m.Type() != CBCHLoadInd || !ok || got != want {
			t.Errorf("%s: %+v, %v", description, got, ok)
		}
	}

	m := frames["ERROR REPORT for a command with channel number 0xc8"].Message()
	if e := m.Report(); m.Type() != ErrorReport || e.Cause != 0x64 || e.Type != 0x1d || len(e.Erroneous) != 96 || e.Erroneous.Channel() != 0xc8 {
		t.Errorf("the report reads as %+v", e)
	}

	for description, frame := range frames {
		unit, ok := frame.Unit()
		if ok != (description == "IPA ID RESP") || ok && unit != (Unit{4242, 0, 0}) {
			t.Errorf("%s gives the unit %v, %v", description, unit, ok)
		}
	}
}

func TestSI4NamesTheCBCH(t *testing.T) {
	for si, want := range map[string]Channel{
		"41061c00f11000174700e504006430e3662b2b2b2b2b2b": CombinedCBCH, // as OsmoBSC made it
		"41061c00f11000174700e504006451e3662b2b2b2b2b2b": 0x51,
		"31061c00f11000174700e504002b2b2b2b2b2b2b2b2b2b": 0,
	} {
		if got, ok := Message(unhex("0c11 0180 1e04 2717" + si)).CBCH(); !ok || got != want {
			t.Errorf("%s: %#x, %v", si, got, ok)
		}
	}
}

func TestSI3GivesThePagingGroups(t *testing.T) {
	for description, want := range map[string]int{"4903": 10, "5101": 3, "4800": 16} {
		m := Message(unhex("0c11 0180 1e03 2717 49061b000100f1100017" + description + "05274740e504002c0b2b2b"))
		if got, ok := m.PagingGroups(); !ok || got != want {
			t.Errorf("%s: %d, %v", description, got, ok)
		}
	}
}

func FuzzFrame(f *testing.F) {
	for _, frame := range readCaptures(f) {
		f.Add([]byte(frame))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		frame, err := ReadFrame(bytes.NewReader(stream), new(bytes.Buffer))
		if err != nil {
			return
		}
		if !bytes.HasPrefix(stream, frame) || !bytes.Equal(frame, NewFrame(frame.Stream(), frame[frameHeader:])) {
			t.Fatalf("%x was read as %x", stream, frame)
		}
		m := frame.Message()
		if _, ok := frame.Unit(); ok && m != nil {
			t.Fatalf("%x is both an identity and RSL", frame)
		}
		if l, ok := m.Load(); ok && (l.Slots > 15 || l.Channel > cbs.Extended) {
			t.Fatalf("%x gives %+v", frame, l)
		}
		m.Type()
		m.OnMainLink()
		m.Report()
		m.CBCH()
		m.PagingGroups()
	})
}
