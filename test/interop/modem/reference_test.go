//go:build interop

// Package modem tests the modem driver against the C reference, and on an
// emulated ARM board.
package modem

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/hal/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

func run(t *testing.T, tool string, args ...string) string {
	t.Helper()
	out, err := exec.Command(rigtest.Tool(t, tool), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", tool, strings.Join(args, " "), err, out)
	}
	return string(out)
}

// compile builds the reference with the given flags and files, and returns the result.
func compile(t *testing.T, args ...string) string {
	t.Helper()
	folder, out := filepath.Join(rigtest.Root(t), "boards", "firmware"), filepath.Join(t.TempDir(), "out")
	sources, _ := filepath.Glob(filepath.Join(folder, "*.c"))
	strict := []string{"-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wvla", "-Werror", "-I", folder, "-o", out}
	run(t, "gcc", slices.Concat(strict, args, sources)...)
	return out
}

func TestTheReferenceNeedsNoRuntime(t *testing.T) {
	object := compile(t, "-Os", "-Wconversion", "-ffreestanding", "-fno-pic", "-fno-stack-protector", "-nostdlib", "-r", "-DTM_UMTS_CELLS=1")
	for line := range strings.Lines(run(t, "nm", object)) {
		fields := strings.Fields(line)
		kind, name := fields[len(fields)-2], fields[len(fields)-1]
		if !strings.ContainsAny(kind, "TtRr") && !slices.Contains([]string{"memcpy", "memmove", "memset"}, name) {
			t.Errorf("it needs or keeps %s (%s)", name, kind)
		}
	}
}

func buildFirmware(t *testing.T) string {
	return compile(t, "-g", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all",
		"-DTM_GSM_CELLS=3", "-DTM_LTE_CELLS=2", "-DTM_PLANS=9", "-DTM_UMTS_CELLS=3", "-DTM_OCCASIONS=12", "testdata/firmware.c")
}

// firmware is a running testdata/firmware.c.
type firmware struct {
	socket   modem.Socket
	commands io.WriteCloser
	flushed  chan struct{}
}

func startFirmware(t *testing.T, binary string, damage int, air hal.Tap) *firmware {
	t.Helper()
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer l.Close()
	file, err := l.File()
	must(t, err)
	defer file.Close()

	b := &firmware{socket: modem.Socket{Network: "tcp", Address: l.Addr().String()}, flushed: make(chan struct{})}
	cmd := exec.Command(binary, "4", strconv.Itoa(damage))
	cmd.ExtraFiles, cmd.Stderr = []*os.File{file}, os.Stderr
	cmd.Env = []string{"ASAN_OPTIONS=detect_leaks=0"} // which needs ptrace
	b.commands, err = cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	go b.listen(bufio.NewReader(out), air)
	t.Cleanup(func() {
		b.commands.Close()
		<-b.flushed
		must(t, cmd.Wait())
	})
	return b
}

func (b *firmware) listen(out io.Reader, air hal.Tap) {
	defer close(b.flushed)
	for {
		var length uint16
		if binary.Read(out, binary.BigEndian, &length) != nil {
			return
		}
		datagram := make([]byte, length)
		if length == 0 {
			b.flushed <- struct{}{}
		} else if _, err := io.ReadFull(out, datagram); err == nil {
			air(datagram)
		}
	}
}

func (b *firmware) command(letters string) { _, _ = io.WriteString(b.commands, letters) }

// flushing is a driver whose Run returns only when all that was sent has been heard.
type flushing struct {
	*modem.Radio
	firmware *firmware
}

func (r flushing) Run(ctx context.Context, gsm hal.GSMHost, lte hal.LTEHost) error {
	err := r.Radio.Run(ctx, gsm, lte)
	r.firmware.command(".")
	<-r.firmware.flushed
	return err
}

// withSIB1 does the one job of a real stack that the firmware leaves out.
func withSIB1(cells []hal.LTECell, air hal.Tap) hal.Tap {
	return func(datagram []byte) {
		if h, payload, _ := gsmtap.Parse(datagram); h.Channel == gsmtap.BCCH && payload[0] == 0xff {
			c, list := cells[h.ARFCN-1], cbs.SIList{cbs.SIB(payload[1]), cbs.SIB(payload[2]), cbs.SIB(payload[3])}
			sib1, _ := rrc.NewSIB1(c.PLMNs, c.TAC, c.ECGI.ECI, c.Timing, list).Encode()
			datagram = h.Append(nil, sib1)
		}
		air(datagram)
	}
}

func referenceDriver(binary string, damage int, b **firmware) haltest.Driver {
	return haltest.Driver{
		LTE: true, FrameNumbers: true,
		New: func(t *testing.T, gsm []hal.GSMCell, lte []hal.LTECell, air hal.Tap) haltest.Rig {
			far := startFirmware(t, binary, damage, withSIB1(lte, air))
			r, err := modem.New(modem.Config{GSM: gsm, LTE: lte, Socket: far.socket})
			must(t, err)
			if b != nil {
				*b = far
			}
			return haltest.Rig{Radio: flushing{r, far}, Fail: func() { far.command("r") }}
		},
	}
}

func TestTheDriverAndTheReference(t *testing.T) {
	binary := buildFirmware(t)
	t.Run("on a clean link", func(t *testing.T) { haltest.Run(t, referenceDriver(binary, 0, nil)) })
	t.Run("with UMTS cells", func(t *testing.T) {
		haltest.RunUMTS(t, haltest.UMTSDriver{New: func(t *testing.T, cells []hal.UMTSCell, air hal.Tap) haltest.Rig {
			far := startFirmware(t, binary, 0, air)
			r, err := modem.New(modem.Config{UMTS: cells, Socket: far.socket})
			must(t, err)
			return haltest.Rig{Radio: flushing{r, far}, Fail: func() { far.command("r") }}
		}})
	})

	t.Run("with one frame in ten damaged, and a radio that fails", func(t *testing.T) {
		var far *firmware
		b := haltest.NewHarness(t, referenceDriver(binary, 10, &far))
		b.Broadcast(true)
		b.Start()
		b.AwaitPages(3)
		far.command("du")
		rigtest.Eventually(t, "the cells to go down", func() bool { return b.Counts().Downs >= 5 })
		b.AwaitPages(3)
		b.AwaitPlans(20)
		if h := b.Rig.Radio.Health(); h.BadFrames == 0 || h.Retransmissions == 0 || h.Resets > 0 {
			t.Errorf("got %+v, want bad frames and retransmissions but no reset", h)
		}
	})

	t.Run("after frames of mangled messages", func(t *testing.T) {
		far := startFirmware(t, binary, 0, func([]byte) {})
		sendMangled(t, far.socket)
		modem.Probe(t.Context(), modem.Config{Socket: far.socket}, func(_, detail string, err error) {
			if err != nil || !strings.Contains(detail, `"C reference", protocol 1, up to 3 GSM and 2 LTE cells`) {
				t.Errorf("got %q, %v", detail, err)
			}
		})
	})
}

// sendMangled sends sessions of good messages with a few octets changed under a
// good CRC, for the sanitizers to judge.
func sendMangled(t *testing.T, s modem.Socket) {
	conn, err := net.Dial(s.Network, s.Address)
	must(t, err)
	defer conn.Close()
	must(t, conn.SetDeadline(time.Now().Add(rigtest.Patience)))
	gsm, lte := haltest.Cells()
	messages := []modemwire.Message{
		&modemwire.Hello{Oldest: 1, Newest: 1}, &modemwire.GSMCell{GSMCell: gsm[0]}, &modemwire.LTECell{LTECell: lte[0]},
		&modemwire.UMTSCell{UMTSCell: haltest.UMTSCells()[0]},
		&modemwire.Blocks{Count: 3}, &modemwire.Blocks{Frame: 1 << 20, Count: 1}, &modemwire.ETWS{}, &modemwire.ETWSStop{},
		&modemwire.Page{}, &modemwire.Cancel{}, &modemwire.Primary{}, &modemwire.PrimaryStop{},
		&modemwire.SI{Subframe: 10, Octets: make([]byte, hal.MaxSIMessage)}, &modemwire.Plan{Frame: 1 << 20},
	}
	random, in := rand.New(rand.NewPCG(1, 2)), bufio.NewReader(conn)
	var frame modemwire.Frame
	for n := range 20_000 {
		var link modemwire.Link
		step := n % 50
		if step < 4 {
			link.Queue(messages[step])
		} else {
			link.Queue(messages[random.IntN(len(messages))])
		}
		link.Load(&frame, true)
		_, payload, _ := frame.Decode()
		payload = slices.Clone(payload)
		for range random.IntN(3) * min(step, 1) {
			payload[random.IntN(min(len(payload), 26))] = byte(random.Uint32() >> random.IntN(32))
		}
		frame.Encode(modemwire.Header{Start: true, Session: modemwire.Session(1 + n/50), Sequence: uint8(1 + step)}, payload)
		_, err := conn.Write(frame[:])
		must(t, err)
		_, err = in.ReadBytes(modemwire.FrameStart)
		must(t, err)
		_, err = in.Discard(modemwire.FrameSize - 1)
		must(t, err)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
