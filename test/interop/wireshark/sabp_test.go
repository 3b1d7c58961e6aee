//go:build interop

package wireshark_test

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/iubc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/sabp"
)

// runSABP starts an agent with a link, takes it through every procedure, and returns
// its capture.
func runSABP(t *testing.T, link string, connect func(context.Context) (*iubc.Conn, error)) (capture string) {
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	check := func(_ sabp.Message, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	capture = filepath.Join(t.TempDir(), "sabp.pcapng")
	agent := rigtest.Start(t, rig.Options{
		Flags:  []string{"--capture", capture},
		Config: fmt.Sprintf("umts: {%s, cells: [{plmn: 001-01, lac: 23, sac: 1}]}\nvirtual: {gsmtap: %q}", link, rig.FreeAddress()),
	})
	cbc, err := connect(ctx)
	check(nil, err)
	defer cbc.Close()
	for restarted := false; !restarted; {
		m, err := cbc.Indication(ctx)
		check(m, err)
		_, restarted = m.(*sabp.Restart)
	}

	ours, foreign := []cbs.SAI{session.UsualArea}, session.UsualArea
	foreign.SAC = 9
	both := []cbs.SAI{ours[0], foreign}
	tsunami, later := cbs.Reference{ID: 4353, Serial: 0x3010}, cbs.Reference{ID: 4353, Serial: 0x3011}
	write := sabp.WriteReplace{
		Reference: tsunami, Areas: ours, Category: new(cbs.High), Period: 10, Broadcasts: 6, DCS: 0x0f, Content: vectors.Text(),
		Paging: true, Type: new(cbs.Tsunami | cbs.UserAlert), Security: new(cbs.SecurityInfo),
	}
	replace := write
	replace.Reference, replace.OldSerial, replace.Areas = later, &tsunami.Serial, both
	for _, r := range []sabp.Request{
		&sabp.LoadQuery{Areas: ours}, &sabp.LoadQuery{Areas: both}, &write, &replace,
		&sabp.StatusQuery{Reference: tsunami, Areas: ours}, &sabp.StatusQuery{Reference: later, Areas: both},
		&sabp.Kill{Reference: later, Areas: ours}, &sabp.Kill{Reference: later, Areas: both},
		&sabp.Reset{Areas: ours}, &sabp.Reset{Areas: both},
	} {
		check(cbc.Ask(ctx, r))
	}
	check(nil, cbc.SendRaw(vectors.Hex(t, "0001000f 000002 000600021113 000a00023000"))) // a KILL with no areas
	check(cbc.Answer(ctx))
	check(nil, agent.Stop())
	return capture
}

// expectSABP has Wireshark find each message of runSABP, with its values.
func expectSABP(t *testing.T, capture string, more ...string) {
	expectClean(t, capture)
	expectMatches(t, capture, append(more,
		"sabp.Restart_element && sabp.sac == 00:01 && sabp.Recovery_Indication == 0",
		"sabp.Load_Query_Complete_element && sabp.available_bandwidth == 4987",
		"sabp.Load_Query_Failure_element && sabp.available_bandwidth == 4987 && sabp.cause == 3",
		"sabp.Write_Replace_element && sabp.Category == 0 && sabp.Repetition_Period == 10 && sabp.Paging_ETWS_Indicator && sabp.Warning_Type == 03:00",
		"sabp.Write_Replace_Complete_element && sabp.number_of_broadcasts_completed == 0",
		"sabp.Write_Replace_Failure_element && sabp.sac == 00:09 && sabp.cause == 3 && sabp.number_of_broadcasts_completed",
		"sabp.Message_Status_Query_Complete_element && sabp.number_of_broadcasts_completed_info == 1",
		"sabp.Message_Status_Query_Failure_element && sabp.cause == 3 && sabp.number_of_broadcasts_completed",
		"sabp.Kill_Complete_element && gsm_cbs.message-identifier == 4353 && gsm_cbs.serial_number == 0x3011",
		"sabp.Kill_Failure_element && sabp.cause == 2 && sabp.cause == 3",
		"sabp.Reset_Complete_element && sabp.lac == 00:17",
		"sabp.Reset_Failure_element && sabp.sac == 00:01 && sabp.sac == 00:09",
		"sabp.Error_Indication_element && sabp.Cause == 15 && sabp.iE_ID == 15 && sabp.TypeOfError == 1",
	))
	const field = "sabp.cb_page_content"
	if texts := joined(dissect(t, capture, field), field); !slices.Contains(texts, vectors.Sentence) {
		t.Errorf("the texts are %q", texts)
	}
}

func TestSABPOverTCP(t *testing.T) {
	address := rig.FreeAddress()
	expectSABP(t, runSABP(t, fmt.Sprintf("cbc: {listen: %q}", address), func(ctx context.Context) (*iubc.Conn, error) {
		return iubc.Dial(ctx, address)
	}))
}

func TestSABPOverIuh(t *testing.T) {
	gateway, err := iubc.Listen("127.0.0.1:0", sctp.Options{Transport: sctp.UDP})
	if err != nil {
		t.Fatal(err)
	}
	defer gateway.Close()
	link := fmt.Sprintf("gateway: {address: %q, transport: udp, udp_port: %d, hnb: {rac: 5}}", gateway.Addr(), gateway.Addr().Port())
	capture := runSABP(t, link, func(ctx context.Context) (*iubc.Conn, error) {
		hnb, err := gateway.Accept(ctx)
		if err != nil {
			return nil, err
		}
		return hnb.Conn, nil
	})
	expectSABP(t, capture,
		`hnbap.HNBRegisterRequest_element && hnbap.hNB_Identity_Info contains "tocsin-001-01-23-1" && hnbap.id == 20 && hnbap.HNB_Cell_Access_Mode == 2`,
		"hnbap.HNBRegisterAccept_element && hnbap.RNC_ID == 23",
		"sabp.Failure_element && sabp.sac == 00:01",
		"hnbap.HNBDe_Register_element && hnbap.radioNetwork == 11",
	)
}
