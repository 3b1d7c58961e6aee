//go:build interop

package wireshark_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	phone "github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

// captureProposal runs a cell until a handset in a call has had a short ETWS page.
func captureProposal(t *testing.T, page cbs.Page) (capture string, air []airlog.Datagram) {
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
virtual: {gsmtap: %q, speed: 5, etws_proposal: true}
gsm: {short_pages: true, cbc: {listen: %q}, cells: [{plmn: "001-01", lac: 23, ci: 1}]}`, log.Address(), centre)})
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	conn, err := cbc.Dial(ctx, centre, cbc.Options{})
	must(err)
	defer conn.Close()
	_, err = conn.Do(ctx, &cbsp.WriteReplace{
		ID: 4355, NewSerial: 0x7340, Cells: cbsp.CellList{{Form: cbsp.AllCells}},
		CBS: &cbsp.CBS{Period: 1, DCS: 0x48, Pages: []cbs.Page{page}},
	})
	must(err)
	for _, inCall := range []bool{false, true} {
		h := phone.New(phone.Options{Proposal: true, InCall: inCall})
		_, err = log.Await(ctx, time.Time{}, func(d airlog.Datagram) bool {
			alerts, _ := h.Receive(d.Octets)
			return len(alerts) > 0
		})
		must(err)
	}
	must(agent.Stop())
	return capture, log.Since(time.Time{})
}

// onSDCCH moves the SACCH's frames to an SDCCH. On a SACCH, Wireshark takes every
// downlink frame for format B4, which has no length octet and is for UI frames only.
func onSDCCH(t *testing.T, air []airlog.Datagram) (capture string) {
	var dump strings.Builder
	for _, d := range air {
		if d.Channel == gsmtap.SACCH {
			fmt.Fprintf(&dump, "0000 % x 2b 2b\n", gsmtap.Header{Channel: gsmtap.SDCCH, Frame: d.Frame}.Append(nil, d.Payload[2:]))
		}
	}
	text, capture := filepath.Join(t.TempDir(), "sms.txt"), filepath.Join(t.TempDir(), "sms.pcapng")
	if err := os.WriteFile(text, []byte(dump.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, rigtest.Tool(t, "text2pcap"), "-q", "-u", "4729,4729", text, capture)
	return capture
}

func TestCaptureOfAShortPageAndThe2008Proposal(t *testing.T) {
	const words = "This is only a test" // 38 octets, which end the second block
	page := cbs.Page{Length: uint8(2 * len(words))}
	for i, letter := range []byte(words + strings.Repeat("\r", cbs.PageSize/2-len(words))) {
		page.Content[2*i+1] = letter
	}
	capture, air := captureProposal(t, page)
	sms := onSDCCH(t, air)
	expectClean(t, capture)
	expectClean(t, sms)
	for _, c := range []struct{ capture, filter, fields, want string }{
		{capture, "gsm_cbch.block && gsm_cbs", "gsm_cbch.block_type.lb gsm_cbch.block_type.seq_num gsm_cbs.message-identifier gsm_cbs.message_content", "1 1 4355 " + words},
		{capture, "gsm_a.rr.page_mode", "gsm_a.rr.page_mode", "3"},
		{sms, "gsm_sms", "lapdm.sapi gsm_sms.tp-pid gsm_sms.tp-dcs gsm_sms.sms_body", fmt.Sprintf("3 127 246 734011034811%x", page.Content)},
	} {
		if got := rows(t, c.capture, c.filter, strings.Fields(c.fields)...); !slices.Equal(got, []string{c.want}) {
			t.Errorf("%s are %q, want %q", c.fields, got, c.want)
		}
	}
	for flags, want := range map[string]string{"--etws-proposal": "blocks slept", "--etws-proposal --in-call": "on SMS for the SIM"} {
		if got := handset(t, capture, strings.Fields(flags)...); !strings.Contains(got, words) || !strings.Contains(got, want) {
			t.Errorf("the handset with %s showed:\n%s", flags, got)
		}
	}
}
