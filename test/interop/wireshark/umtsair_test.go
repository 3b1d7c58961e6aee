//go:build interop

package wireshark_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	phone "github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/iubc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/sabp"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

// captureUMTSAir runs a cell until a handset has had an ETWS test, a page that
// repeats in consecutive schedule periods, and six pages.
func captureUMTSAir(t *testing.T) (capture string, air []airlog.Datagram) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	log, err := airlog.Record(rig.FreeAddress())
	must(err)
	defer log.Close()
	capture, centre := filepath.Join(t.TempDir(), "air.pcapng"), rig.FreeAddress()
	agent := rigtest.Start(t, rig.Options{Flags: []string{"--capture", capture}, Config: fmt.Sprintf(`
virtual: {gsmtap: %q, speed: 5}
umts:
  cbc: {listen: %q}
  cells: [{plmn: "001-01", lac: 23, sac: 1, ctch: {period: 10, offset: 2, blocks: 4, schedule_period: 12}}]`, log.Address(), centre)})
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	cbc, err := iubc.Dial(ctx, centre)
	must(err)
	defer cbc.Close()

	six := append([]byte{6}, slices.Repeat(vectors.Text()[1:], 6)...)
	for _, w := range []sabp.WriteReplace{
		{Reference: cbs.Reference{ID: 4355, Serial: 0x7340}, Period: 1, Content: vectors.Text(), Paging: true, Type: new(cbs.TestWarning | cbs.Popup)},
		{Reference: cbs.Reference{ID: 50, Serial: 0x4010}, Period: 5, Content: six},
	} {
		w.Areas, w.DCS = []cbs.SAI{{PLMN: cbs.PLMN{0x00, 0xf1, 0x10}, LAC: 23, SAC: 1}}, 0x0f
		_, err := cbc.Do(ctx, &w)
		must(err)
	}
	h, times := phone.New(phone.Options{Repeats: true}), 0
	_, err = log.Await(ctx, time.Time{}, func(d airlog.Datagram) bool {
		alerts, _ := h.Receive(d.Octets)
		if len(alerts) > 0 && alerts[0].ID == 50 {
			times++
		}
		return times == 2
	})
	must(err)
	must(agent.Stop())
	return capture, log.Since(time.Time{})
}

func TestCaptureOfTheUMTSAir(t *testing.T) {
	capture, air := captureUMTSAir(t)
	t.Run("nothing is malformed", func(t *testing.T) {
		if faulty := tshark(t, capture, "-Y", `(rrc || bmc) && (_ws.malformed || _ws.expert.severity >= "Warning")`, "-V"); faulty != "" {
			t.Errorf("tshark finds fault with:\n%.12000s", faulty)
		}
	})
	t.Run("RRC", func(t *testing.T) { testUMTSRRC(t, capture) })
	t.Run("BMC", func(t *testing.T) { testBMC(t, capture) })
	t.Run("RLC", func(t *testing.T) { testRLC(t, air) })
}

// rows returns the different lines of values that tshark has for some fields.
func rows(t *testing.T, capture, filter string, fields ...string) []string {
	t.Helper()
	args := []string{"-Y", filter, "-T", "fields", "-E", "separator=/s", "--enable-heuristic", "rlc_udp"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	return slices.Compact(slices.Sorted(strings.SplitSeq(strings.TrimSpace(tshark(t, capture, args...)), "\n")))
}

func testUMTSRRC(t *testing.T, capture string) {
	got := rows(t, capture, "rrc.etws_Information_element", "gsmtap.rrc_sub_type", "rrc.warningType", "rrc.messageIdentifier", "rrc.serialNumber")
	if want := []string{"0 0680 1103 7340", "4 0680 1103 7340", "7 0680 1103 7340"}; !slices.Equal(got, want) {
		t.Errorf("the notification is %q, want %q", got, want)
	}
	got = rows(t, capture, "rrc.SysInfoType5_element", "rrc.ctch_Indicator", "rrc.ctch_AllocationPeriod", "rrc.cbs_FrameOffset", "rrc.small")
	if want := []string{"1 10 2 2,3,4"}; !slices.Equal(got, want) {
		t.Errorf("SIB5 has %q, want %q", got, want)
	}
}

func testBMC(t *testing.T, capture string) {
	var theirs []string
	texts := map[string]string{}
	for _, p := range dissect(t, capture, "bmc.message_type", "bmc.message_description_type", "bmc.message_id", "bmc.new_message_bitmap",
		"gsm_cbs.message-identifier", "gsm_cbs.serial_number", "gsm_cbs.message_content") {
		if slices.Contains(p["bmc.message_type"], "1") {
			texts[fmt.Sprint(p["gsm_cbs.message-identifier"], p["gsm_cbs.serial_number"])] = strings.Join(p["gsm_cbs.message_content"], "")
		}
		if slices.Contains(p["bmc.message_type"], "2") {
			theirs = append(theirs, inHandsetWords(t, p))
		}
	}
	for _, name := range []string{"[4355] [0x7340]", "[50] [0x4010]"} {
		if !strings.HasPrefix(texts[name], vectors.Sentence) {
			t.Errorf("message %s is not among %q", name, texts)
		}
	}
	var ours []string
	for line := range strings.Lines(handset(t, capture, "--slots")) {
		if _, plan, ok := strings.Cut(line, ": schedule "); ok && strings.ContainsAny(plan, "0123456789") {
			ours = append(ours, strings.TrimSpace(plan))
		}
	}
	all := strings.Join(ours, " ")
	if diff := cmp.Diff(theirs, ours); diff != "" || !strings.Contains(all, "4355 ") || !strings.Contains(all, "50*") {
		t.Errorf("tshark's schedules and the handset's differ, or %q lacks an old or a new message:\n%s", all, diff)
	}
}

// inHandsetWords rewrites Wireshark's reading of a Schedule Message.
func inHandsetWords(t *testing.T, p packet) string {
	bitmap, ids := vectors.Hex(t, strings.ReplaceAll(p["bmc.new_message_bitmap"][0], ":", "")), p["bmc.message_id"]
	var words []string
	for i, use := range p["bmc.message_description_type"] {
		word := map[string]string{"6": "S", "8": "-"}[use]
		if use == "1" || use == "5" {
			id, _ := strconv.ParseInt(ids[0], 0, 0)
			word, ids = fmt.Sprint(id), ids[1:]
		}
		if bitmap[i/8]>>(i%8)&1 != 0 {
			word += "*"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// testRLC has Wireshark join the blocks itself. It takes them only in its own
// framing: unacknowledged mode, downlink, CTCH.
func testRLC(t *testing.T, air []airlog.Datagram) {
	var dump strings.Builder
	for _, d := range air {
		if d.Channel == gsmtap.FACH {
			fmt.Fprintf(&dump, "0000 % x\n", append([]byte("umts-rlc\x02\x05\x04\x01\x07\x01\x01"), d.Payload[1:]...))
		}
	}
	text, capture := filepath.Join(t.TempDir(), "rlc.txt"), filepath.Join(t.TempDir(), "rlc.pcapng")
	if err := os.WriteFile(text, []byte(dump.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, rigtest.Tool(t, "text2pcap"), "-q", "-u", "40000,40001", text, capture)
	got := rows(t, capture, "bmc.message_type == 1", "gsm_cbs.message-identifier", "gsm_cbs.serial_number")
	if want := []string{"4355 0x7340", "50 0x4010"}; !slices.Equal(got, want) {
		t.Errorf("tshark joined %q, want %q", got, want)
	}
}
