package pcap

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
)

func readAll(file []byte) (datagrams []Datagram, err error) {
	r, err := NewReader(bytes.NewReader(file))
	for err == nil {
		var d Datagram
		if d, err = r.Next(); err == nil {
			d.Payload = slices.Clone(d.Payload)
			datagrams = append(datagrams, d)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return datagrams, err
}

func logged(hook *test.Hook, message string) bool {
	for _, e := range hook.AllEntries() {
		if strings.Contains(e.Message, message) {
			return true
		}
	}
	return false
}

func TestStopsAfterTheLastMessageThatFits(t *testing.T) {
	log, hook := test.NewNullLogger()
	path := filepath.Join(t.TempDir(), "run.pcapng")
	w, err := Create(path, MinSize, log)
	if err != nil {
		t.Fatal(err)
	}
	w.CBSP(netip.MustParseAddrPort("[::1]:1"), netip.AddrPort{}, []byte{0x17, 0, 0, 0})
	datagram := make([]byte, 39)
	for i := range 100 {
		datagram[0] = byte(i)
		w.Air(datagram)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	file, _ := os.ReadFile(path)
	got, err := readAll(file)
	if s := w.Stats(); err != nil || len(file) > MinSize || len(file) < MinSize-100 || s != (Stats{Written: uint64(1 + len(got)), Unsaved: uint64(100 - len(got))}) {
		t.Fatalf("%d octets hold %d datagrams, %v; counted %+v", len(file), len(got), err, s)
	}
	for i, d := range got {
		if d.Payload[0] != byte(i) || d.Port != 4729 {
			t.Errorf("datagram %d is %+v", i, d)
		}
	}
	if !logged(hook, "has stopped") {
		t.Error("nothing was logged")
	}
}

// disk takes a write when it is let, or fails.
type disk struct {
	bytes.Buffer
	ready chan struct{}
	err   error
}

func (d *disk) Write(b []byte) (int, error) {
	if <-d.ready; d.err != nil {
		return 0, d.err
	}
	return d.Buffer.Write(b)
}

func (*disk) Close() error { return nil }

func TestAStalledDiskBlocksNoTap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, hook := test.NewNullLogger()
		out := &disk{ready: make(chan struct{})}
		w := newWriter(out, DefaultSize, log)
		for range 3 {
			w.S1AP(airAddress, airAddress, make([]byte, 1<<20))
		}
		close(out.ready)
		synctest.Wait()
		w.Air([]byte("after"))
		if err := w.Close(); err != nil || w.Stats() != (Stats{Written: 2, Dropped: 2}) || !logged(hook, "too slow") {
			t.Errorf("counted %+v, %v", w.Stats(), err)
		}
		if got, err := readAll(out.Bytes()); err != nil || len(got) != 1 {
			t.Errorf("read %v, %v", got, err)
		}
	})
}

func TestADeadDiskDoesNotHoldUpClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, _ := test.NewNullLogger()
		out := &disk{ready: make(chan struct{}), err: errors.New("no space")}
		w := newWriter(out, DefaultSize, log)
		w.Air([]byte("lost"))
		if w.Close() == nil {
			t.Error("Close reported success while the disk hung")
		}
		close(out.ready)
		if err := w.Close(); !errors.Is(err, out.err) || w.Stats() != (Stats{Unsaved: 1}) {
			t.Errorf("counted %+v, %v", w.Stats(), err)
		}
	})
}

const (
	udpHi  = "0001" + "1279" + "000a0000" + "6869"
	ipv4Hi = "4500001e" + "00004000" + "40110000" + "7f000001" + "7f000001" + udpHi
	ipv6Hi = "60000000000a1140" + "00000000000000000000000000000001" + "00000000000000000000000000000001" + udpHi
)

func unhex(digits string) []byte {
	octets, err := hex.DecodeString(digits)
	if err != nil {
		panic(err)
	}
	return octets
}

// classic is a big-endian file with one packet, at 1.5 s in nanoseconds.
func classic(link uint32, packet string) []byte {
	file := big.AppendUint32(unhex("a1b23c4d"+"00020004"+"0000000000000000"+"00040000"), link)
	file = append(file, unhex("00000001"+"1dcd6500")...)
	size := uint32(len(packet) / 2)
	return append(big.AppendUint32(big.AppendUint32(file, size), size), unhex(packet)...)
}

var files = map[string][]byte{
	"Ethernet, tagged and padded": classic(linkEthernet, "ffffffffffff020000000001"+"81000007"+"0800"+ipv4Hi+"0000"),
	"BSD loopback":                classic(linkNull, "1e000000"+ipv6Hi),
	"Linux any":                   classic(linkLinux, strings.Repeat("00", 14)+"86dd"+ipv6Hi),
	"Linux any, version 2":        classic(linkLinux2, "0800"+strings.Repeat("00", 18)+ipv4Hi),
	"big-endian pcapng in milliseconds": unhex("0a0d0d0a0000001c1a2b3c4d00010000ffffffffffffffff0000001c" +
		"0000000100000020" + "0065000000000000" + "000900010300000000000000" + "00000020" +
		"0000000600000040" + "00000000" + "00000000000005dc" + "0000001e0000001e" + ipv4Hi + "0000" + "00000040"),
}

func TestReadsEachFormat(t *testing.T) {
	for name, file := range files {
		got, err := readAll(file)
		if err != nil || len(got) != 1 || string(got[0].Payload) != "hi" || got[0].Port != 4729 || !got[0].Time.Equal(time.UnixMilli(1500)) {
			t.Errorf("%s: read %+v, %v", name, got, err)
		}
		if _, err := readAll(file[:len(file)-1]); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s, cut short: %v", name, err)
		}
	}
}

func TestReaderSaysWhatIsWrong(t *testing.T) {
	for want, file := range map[string][]byte{
		"not a pcap":               []byte("\x1f\x8b\x08\x00"),
		"link type 105":            classic(105, ipv4Hi),
		"claims 4294967287 octets": unhex("0a0d0d0affffffff1a2b3c4d"),
		"names interface 0, of 0":  appendPacket(fileHeader()[:little.Uint32(fileHeader()[4:])], 0, time.Time{}, nil, 0),
	} {
		if _, err := readAll(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want an error with %q", err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, file := range files {
		f.Add(file)
	}
	f.Add(appendPacket(fileHeader(), 0, time.Unix(1, 0), unhex(ipv4Hi), 1))
	f.Fuzz(func(t *testing.T, file []byte) {
		datagrams, _ := readAll(file)
		for _, d := range datagrams {
			if !bytes.Contains(file, d.Payload) {
				t.Errorf("%x is not in the file", d.Payload)
			}
		}
	})
}
