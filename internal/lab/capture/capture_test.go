package capture

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/pcap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// Each file is Tocsin's air, framed as the source of the tool in its name frames it.
var files = map[string]string{
	"lte-qcsuper.pcap":           "4380/0x4010 on SIB12, LTE ARFCN 0: This is only a test.",
	"lte-scat-qualcomm-5ms.pcap": "4380/0x5bc8 on SIB12, LTE ARFCN 1: This is only a test.",
	"lte-scat-v3.pcap":           "4380/0x4010 on SIB12, LTE ARFCN 66786: This is only a test.",
	"lte-srsran-mac.pcap":        "4380/0x4010 on SIB12, LTE ARFCN 0: This is only a test.",
	"gsm-cbch52.pcap":            "4380/0x4010 on CBCH, GSM ARFCN 1: This is only a test.",
	"gsm-grgsm-sdcch4.pcap":      "4380/0x4010 on CBCH, GSM ARFCN 1: This is only a test.",
	"etws-grgsm-ccch.pcap":       "4355/0x4020 on paging, GSM ARFCN 1: test",
}

func load(t testing.TB, name string) []byte {
	t.Helper()
	octets, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return octets
}

func zip(octets []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(octets) // a buffer takes all
	w.Close()
	return out.Bytes()
}

type phone struct {
	Receiver
	shown []string
	fault error // the first
}

func newPhone() *phone {
	return &phone{Receiver: Receiver{Handset: handset.New(handset.Options{Arriving: true})}}
}

func (p *phone) hear(datagrams ...[]byte) *phone {
	for _, d := range datagrams {
		p.take(pcap.Datagram{Port: gsmtap.Port, Payload: d})
	}
	return p
}

func (p *phone) take(d pcap.Datagram) {
	alerts, err := p.Receive(d)
	p.fault = cmp.Or(p.fault, err)
	for _, a := range alerts {
		content, _ := a.Content()
		if a.Primary != nil {
			content.Text = a.Primary.Type.String()
		}
		p.shown = append(p.shown, fmt.Sprintf("%v on %s, %v: %s", a.Reference, a.Bearer, a.Cell, content.Text))
	}
}

func read(file []byte) *phone {
	p := newPhone()
	for d, err := range p.File(bytes.NewReader(file)) {
		if p.fault = cmp.Or(p.fault, err); err == nil {
			p.take(d)
		}
	}
	return p
}

func (p *phone) expect(t *testing.T, what string, want ...string) {
	t.Helper()
	if p.fault != nil || !slices.Equal(p.shown, want) {
		t.Errorf("%s: shown %q, %v; want %q", what, p.shown, p.fault, want)
	}
}

// payloads are the datagrams of a file.
func payloads(t testing.TB, name string) (all [][]byte) {
	t.Helper()
	for d, err := range new(Receiver).File(bytes.NewReader(load(t, name))) {
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, bytes.Clone(d.Payload))
	}
	return all
}

func TestEachToolsCaptureShowsItsAlert(t *testing.T) {
	for name, want := range files {
		read(load(t, name)).expect(t, name, want)
		read(zip(load(t, name))).expect(t, name+".gz", want)
		newPhone().hear(payloads(t, name)...).expect(t, name+", live", want)
	}
}

func TestAFileThatIsCutShortSaysSo(t *testing.T) {
	whole := load(t, "gsm-cbch52.pcap")
	for name, file := range map[string][]byte{"plain": whole, "gzipped": zip(whole)} {
		if p := read(file[:len(file)-9]); !errors.Is(p.fault, io.ErrUnexpectedEOF) || !strings.Contains(p.fault.Error(), "cut short") {
			t.Errorf("%s: %v", name, p.fault)
		}
	}
}

func TestAPhonesLogNeedsNoPagingOrSIB1(t *testing.T) {
	for _, name := range []string{"lte-qcsuper.pcap", "lte-scat-qualcomm-5ms.pcap", "lte-scat-v3.pcap", "lte-srsran-mac.pcap"} {
		newPhone().hear(payloads(t, name)[2]).expect(t, name, files[name])
	}
}

func TestTimedAirIsStillJudged(t *testing.T) {
	air := payloads(t, "lte-qcsuper.pcap")
	at := func(frame uint32, subframe uint8, datagram []byte) []byte {
		return gsmtap.Header{Channel: gsmtap.BCCH, Frame: frame, SubSlot: subframe}.Append(nil, datagram[gsmtap.HeaderSize:])
	}
	newPhone().hear(at(208, 5, air[1]), at(259, 0, air[2])).expect(t, "in its window", files["lte-qcsuper.pcap"])
	newPhone().hear(at(208, 5, air[1]), at(260, 9, air[2])).expect(t, "outside it")
}

func TestVersion3AsSCATWritesIt(t *testing.T) {
	// A time, the EARFCN, PCI, SFN and subframe take 54 octets, which it declares as 56.
	header := vectors.Hex(t, "0300 000e 0403 0003  0000 000c 0000000065000000 00000000  0002 0004 000104e2  0005 0002 01f7  0008 0004 00000103  0009 0002 0000  fffe")
	sib := payloads(t, "lte-qcsuper.pcap")[2][gsmtap.HeaderSize:]
	newPhone().hear(slices.Concat(header, sib)).expect(t, "whole", files["lte-scat-v3.pcap"])
	for n := range header {
		if newPhone().hear(header[:n]).fault == nil {
			t.Errorf("took a header cut to %d octets", n)
		}
	}
}

func TestMACLTEAsSrsRANWritesIt(t *testing.T) {
	sib := payloads(t, "lte-qcsuper.pcap")[2][gsmtap.HeaderSize:]
	framed := func(crc string) []byte {
		return append(vectors.Hex(t, "010104 02ffff 030000 041030 07"+crc+" 0a00 0f00 01"), sib...)
	}
	want := files["lte-srsran-mac.pcap"]
	newPhone().hear(slices.Concat(macLTEMark, framed("01"))).expect(t, "over UDP", want)
	newPhone().hear(slices.Concat(macLTEMark, framed("00"))).expect(t, "with a bad CRC")
	read(classic(147, framed("01"))).expect(t, "link type 147", want)
}

// classic is a pcap file of one packet.
func classic(link uint32, packet []byte) (file []byte) {
	size := uint32(len(packet))
	for _, word := range []uint32{0xa1b2c3d4, 0x00020004, 0, 0, 0xffff, link, 0, 0, size, size} {
		file = binary.BigEndian.AppendUint32(file, word)
	}
	return append(file, packet...)
}

func TestGSMAsPhonesLogIt(t *testing.T) {
	frame := func(channel gsmtap.Channel, payload ...[]byte) []byte {
		return gsmtap.Header{Channel: channel, ARFCN: 1}.Append(nil, slices.Concat(payload...))
	}
	var qcsuper, scat [][]byte
	for _, d := range payloads(t, "etws-grgsm-ccch.pcap") {
		block := d[gsmtap.HeaderSize:]
		qcsuper, scat = append(qcsuper, frame(0x0202, block[1:])), append(scat, frame(0x0102, block))
	}
	newPhone().hear(qcsuper...).expect(t, "QCSuper's paging", files["etws-grgsm-ccch.pcap"])
	newPhone().hear(scat...).expect(t, "SCAT's paging", files["etws-grgsm-ccch.pcap"])

	primary := cbs.Primary{Reference: cbs.Reference{ID: 4355, Serial: 0x4020}, Type: cbs.TestWarning}.Octets()
	message, want := append(vectors.Hex(t, "06380138"), primary[:]...), "4355/0x4020 on dedicated channel, GSM ARFCN 1: test"
	newPhone().hear(frame(0x0206, message)).expect(t, "QCSuper's call", want)
	newPhone().hear(frame(0x0108, []byte{1, 3, 60<<2 | 1}, message)).expect(t, "SCAT's call", want)
}

func TestPseudoLength(t *testing.T) {
	for message, want := range map[string]byte{
		"062100 01f0 2b":                          0x15,
		"062100 05f401020304 2b":                  0x25,
		"062100 05f401020304 1705f405060708 2b2b": 0x41,
	} {
		if got := pseudoLength(vectors.Hex(t, message)); got != want {
			t.Errorf("%s: got %#x; want %#x", message, got, want)
		}
	}
}

func TestEveryDatagramIsAccountedFor(t *testing.T) {
	block := make([]byte, blockSize)
	p := newPhone().hear(
		gsmtap.Header{Channel: gsmtap.PCCH}.Append(nil, rrc.EncodePaging(0)),
		gsmtap.Header{Channel: 0x0d01}.Append(nil, block),
		gsmtap.Header{Channel: 0x0107}.Append(nil, block),
		gsmtap.Header{Channel: 0x0107, ARFCN: uplinkFlag}.Append(nil, block),
		gsmtap.Header{Channel: 0x0400}.Append(nil, block),
		vectors.Hex(t, "0300 0003 0503 0002 fffe 00"),
	)
	p.take(pcap.Datagram{Port: 53, Payload: []byte("a name")})
	p.expect(t, "none is an alert")
	heard, skipped := Tally{"LTE paging": 1}, Tally{
		"other LTE RRC": 1, "GSM dedicated channel that this handset is not set to hear": 1, "uplink": 1,
		"GSMTAP type 0x04": 1, "NR, which is not supported": 1, "other UDP": 1,
	}
	if !maps.Equal(p.Heard, heard) || !maps.Equal(p.Skipped, skipped) {
		t.Errorf("heard:\n%vskipped:\n%v", p.Heard, p.Skipped)
	}
	if err := read(classic(105, block)).fault; err == nil || !strings.Contains(err.Error(), "link type 105 is not supported") {
		t.Errorf("a Wi-Fi capture: %v", err)
	}
}

func FuzzDatagram(f *testing.F) {
	for name := range files {
		for _, d := range payloads(f, name)[:3] {
			f.Add(d)
		}
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		p := newPhone().hear(datagram)
		if kinds := len(p.Heard) + len(p.Skipped); kinds > 1 || kinds == 0 && p.fault == nil {
			t.Errorf("heard %v, skipped %v, and no fault", p.Heard, p.Skipped)
		}
	})
}

func FuzzFile(f *testing.F) {
	for name := range files {
		f.Add(load(f, name))
	}
	f.Add(zip(load(f, "lte-scat-v3.pcap")))
	f.Fuzz(func(t *testing.T, file []byte) {
		if p := read(file); len(p.Skipped) > maxKinds+1 || len(p.shown) > 0 && len(p.Heard) == 0 {
			t.Errorf("shown %q, heard %v, skipped %v", p.shown, p.Heard, p.Skipped)
		}
	})
}
