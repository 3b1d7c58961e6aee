package e2e

import (
	"context"
	"flag"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/s1ap"
)

var soakFor = flag.Duration("soak", 3*time.Second, "how long TestSoak runs; 51m is seven days on the virtual radio")

// TestSoak sends warning after warning, with both links dropped under each. The
// virtual radio is the faster, and the modem can be rebooted as well.
func TestSoak(t *testing.T) {
	t.Parallel()
	t.Run("virtual", func(t *testing.T) {
		t.Parallel()
		newSite(t, 200).soak(func() {})
	})
	t.Run("modem", func(t *testing.T) {
		t.Parallel()
		b := newSite(t, 1)
		emulator, err := modem.New(modem.Options{Speed: 10, Air: func(datagram []byte) bool {
			_, err := b.air.WriteTo(datagram, b.air.LocalAddr())
			return err == nil
		}})
		b.must(err)
		socket := "unix:" + filepath.Join(t.TempDir(), "modem")
		listener, err := modem.Listen(socket)
		b.must(err)
		go emulator.Serve(t.Context(), listener) //nolint:errcheck // it ends with the test
		b.options.Config = strings.ReplaceAll(b.options.Config, "radio: virtual", "radio: modem") + fmt.Sprintf("modem: {socket: %q}", socket)
		b.soak(emulator.Reboot)
	})
}

// vitals are what must not grow.
type vitals struct{ resident, goroutines, files, store float64 }

func (b *site) vitals() vitals {
	metrics := patiently(b, func(ctx context.Context) ([]byte, error) { return b.agent.Get(ctx, "/metrics") })
	value := func(name string) float64 {
		match := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindSubmatch(metrics)
		if match == nil {
			b.Fatalf("no metric %s", name)
		}
		v, err := strconv.ParseFloat(string(match[1]), 64)
		b.must(err)
		return v
	}
	files, err := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", b.agent.Process.Pid))
	b.must(err)
	return vitals{value("tocsin_resident_memory_bytes"), value("tocsin_goroutines"), float64(len(files)), value("tocsin_store_size_bytes")}
}

// peak is the most of each in some samples.
func peak(samples []vitals) (p vitals) {
	for _, s := range samples {
		p = vitals{max(p.resident, s.resident), max(p.goroutines, s.goroutines), max(p.files, s.files), max(p.store, s.store)}
	}
	return p
}

func (b *site) soak(resetRadio func()) {
	b.start()
	var samples []vitals
	for start := time.Now(); time.Since(start) < *soakFor || len(samples) < 2; {
		n := len(samples)
		b.soakRound(cbs.Reference{ID: cbs.MessageID(n % 1000), Serial: cbs.SerialNumber(n / 1000)}, resetRadio)
		samples = append(samples, b.vitals())
	}
	status := b.status()
	channel := status.Cells[0].Channels[0]
	b.Logf("%d rounds in %.1f hours of radio time, %d radio resets, %d missed slots; the handset heard all: %v",
		len(samples), float64(channel.Slot)*channel.SlotSeconds/3600, status.Radios[0].Resets, channel.MissedSlots, b.heardAll())

	// The bounded tables take some minutes to fill, so the first quarter does not count.
	quarter := len(samples) / 4
	early, late := peak(samples[quarter:2*quarter+1]), peak(samples[3*quarter:])
	b.Logf("peaks in the second quarter %+v, and in the last %+v", early, late)
	grown := late.resident > 1.25*early.resident || late.store > 1.25*early.store
	if late.goroutines > early.goroutines+10 || late.files > early.files+5 || grown && *soakFor > 10*time.Minute {
		b.Error("the agent has grown")
	}
}

// soakRound sends a finite message on each radio, and checks its count.
func (b *site) soakRound(ref cbs.Reference, resetRadio func()) {
	const count = 3
	rigtest.Eventually(b, "the cells to take the writes", func() bool {
		reply := patiently(b, func(ctx context.Context) (cbsp.Message, error) { return b.cbc.Ask(ctx, gsmWrite(ref, 2, count)) })
		return cbc.Refusal(reply) == nil
	})
	rigtest.Eventually(b, "the cells to take the writes", func() bool { return len(b.write(b.enb, lteWrite(ref, 2)).Cells) == 1 })
	rigtest.Eventually(b, "the first broadcast", func() bool { return b.heard(ref, handset.BasicCBCH) > 0 || !b.heardAll() })

	resetRadio()
	b.dialCBC()
	b.acceptENB()
	var lte report.Broadcast
	rigtest.Eventually(b, "the last broadcast", func() bool {
		all := b.status().Broadcasts
		lte = all[len(all)-1]
		return lte.Completed >= count && slices.ContainsFunc(all, func(r report.Broadcast) bool { return r.Finished })
	})
	if got := cbc.Outcome(b.do(gsmKill(ref))).Completed[0].Count; got != count {
		b.Fatalf("%v counts %d broadcasts, not %d", ref, got, count)
	}
	killed := patiently(b, func(ctx context.Context) (*s1ap.KillResponse, error) {
		return b.enb.Kill(ctx, &s1ap.KillRequest{Reference: ref})
	})
	counted := int(killed.Cancelled.Cells[0].Broadcasts)

	// A page that a modem's reboot leaves in doubt is sent again, so more may air
	// than were counted, but never fewer.
	rigtest.Eventually(b, fmt.Sprint("the handset to have had ", ref, " as often as counted"), func() bool {
		return b.heard(ref, handset.BasicCBCH) >= count && b.heard(ref, handset.SIB12) >= counted || !b.heardAll()
	})
	if heard := b.heard(ref, handset.BasicCBCH); counted < int(lte.Completed) || heard > count+int(b.status().Radios[0].Resets) {
		b.Fatalf("%v: LTE counts %d after %d, and GSM aired %d times", ref, counted, lte.Completed, heard)
	}
}
