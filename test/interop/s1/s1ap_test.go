//go:build interop

package s1

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/s1ap"
)

var (
	plmn  = cbs.PLMN{0x00, 0xf1, 0x10} // 001-01
	long  = cbs.PLMN{0x13, 0x00, 0x62} // 310-260
	enb   = cbs.ENB{PLMN: plmn, ID: 411}
	flood = cbs.Reference{ID: 4371, Serial: 0x3000}
	quake = cbs.Reference{ID: 4352, Serial: 0x3000}
)

// colons is how tshark shows octets.
func colons(octets []byte) string { return strings.ReplaceAll(fmt.Sprintf("% x", octets), " ", ":") }

func TestWiresharkReadsEveryS1APMessage(t *testing.T) {
	var samples []sample
	add := func(m s1ap.Message, kind, procedure, criticalities string, want fields) {
		octets, err := s1ap.Encode(m)
		if err != nil {
			t.Fatal(err)
		}
		want["s1ap.S1AP_PDU"], want["s1ap.procedureCode"], want["s1ap.criticality"] = kind, procedure, criticalities
		samples = append(samples, sample{fmt.Sprintf("%d %v", len(samples), s1ap.HeaderOf(m)), octets, want})
	}

	add(&s1ap.S1SetupRequest{ENB: enb, Name: "tocsin", PagingCycle: 256, TAs: []s1ap.SupportedTA{{TAC: 7, PLMNs: []cbs.PLMN{plmn, long}}}},
		"0", "17", "0,0,1,0,1", fields{
			"s1ap.macroENB_ID": "00:19:b0", "s1ap.ENBname": "tocsin", "s1ap.tAC": "7", "s1ap.PagingDRX": "3",
			"e212.mcc": "1,1,310", "e212.mnc": "1,1,260",
		})
	add(&s1ap.S1SetupRequest{ENB: cbs.ENB{PLMN: plmn, ID: 0x1234567, Home: true}, PagingCycle: 32, TAs: []s1ap.SupportedTA{{PLMNs: []cbs.PLMN{plmn}}}},
		"0", "17", "0,0,0,1", fields{"s1ap.homeENB_ID": "12:34:56:70", "s1ap.PagingDRX": "0"})
	served := []s1ap.ServedGUMMEIs{{PLMNs: []cbs.PLMN{plmn}, Groups: []uint16{2, 300}, Codes: []uint8{1, 200}}}
	add(&s1ap.S1SetupResponse{Name: "mme-a", GUMMEIs: served, Capacity: 9}, "1", "17", "0,1,0,1", fields{
		"s1ap.MMEname": "mme-a", "s1ap.MME_Group_ID": "2,300", "s1ap.MME_Code": "1,200", "s1ap.RelativeMMECapacity": "9",
	})
	add(&s1ap.S1SetupFailure{Cause: s1ap.UnknownPLMN, TimeToWait: 20 * time.Second}, "2", "17", "0,1,1", fields{"s1ap.misc": "5", "s1ap.TimeToWait": "4"})

	security := cbs.SecurityInfo(vectors.Pattern(50))
	add(&s1ap.WriteReplaceWarningRequest{
		Reference: quake, Area: s1ap.WarningArea{Cells: []cbs.ECGI{enb.Cell(1)}}, Period: 4095, Broadcasts: 6,
		Type: new(cbs.Tsunami | cbs.UserAlert), Security: &security, DCS: new(cbs.DCS(0x0f)), Contents: vectors.Text(),
	}, "0", "36", "0,0,0,1,0,0,1,1,1,1", fields{
		"s1ap.MessageIdentifier": "4352", "s1ap.SerialNumber": "30:00", "s1ap.CellIdentity": "0x00019b01",
		"s1ap.RepetitionPeriod": "4095", "s1ap.NumberofBroadcastRequest": "6",
		"s1ap.WarningType.value": "1", "s1ap.WarningType.emergency_user_alert": "1", "s1ap.WarningType.popup": "0",
		"s1ap.WarningSecurityInfo": colons(security[:]), "s1ap.WarningMessageContents.decoded_page": vectors.Sentence,
	})
	add(&s1ap.WriteReplaceWarningRequest{
		Reference: flood, Area: s1ap.WarningArea{EmergencyAreas: []cbs.EmergencyArea{0x010203}}, Period: 70000,
		DCS: new(cbs.DCS(0x0f)), Contents: vectors.Text(), Concurrent: true, Coordinates: vectors.Pattern(300),
	}, "0", "36", "0,0,0,1,0,0,0,1,1,0,1", fields{
		"s1ap.EmergencyAreaID": "01:02:03", "s1ap.ExtendedRepetitionPeriod": "70000",
		"s1ap.ConcurrentWarningMessageIndicator": "0", "s1ap.WarningAreaCoordinates": colons(vectors.Pattern(300)),
	})
	var wide s1ap.WarningArea
	var tacs []string
	for tac := range cbs.TAC(3000) {
		wide.TAIs, tacs = append(wide.TAIs, cbs.TAI{PLMN: plmn, TAC: tac}), append(tacs, fmt.Sprint(tac))
	}
	add(&s1ap.KillRequest{Reference: flood, Area: wide, All: true}, "0", "43", "0,0,0,1,0", fields{
		"s1ap.tAC": strings.Join(tacs, ","), "s1ap.KillAllWarningMessages": "0",
	})

	cells := []s1ap.Cell{
		{ECGI: enb.Cell(1), TAC: 7, EmergencyAreas: []cbs.EmergencyArea{0x010203}},
		{ECGI: enb.Cell(2), TAC: 7, EmergencyAreas: []cbs.EmergencyArea{0x010203}},
	}
	const bothCells = "0x00019b01,0x00019b02"
	for form, area := range []s1ap.WarningArea{{}, wide, {EmergencyAreas: cells[0].EmergencyAreas}} {
		tac, emergencyArea := []string{"", "7", ""}[form], []string{"", "", "01:02:03"}[form]
		add(&s1ap.WriteReplaceWarningResponse{Reference: flood, Completed: area.Report(cells, nil)}, "1", "36", "0,0,0,1", fields{
			"s1ap.BroadcastCompletedAreaList": fmt.Sprint(form), "s1ap.CellIdentity": bothCells,
			"s1ap.tAC": tac, "s1ap.emergencyAreaID": emergencyArea,
		})
		add(&s1ap.KillResponse{Reference: flood, Cancelled: area.Report(cells, []uint16{3, 65535})}, "1", "43", "0,0,0,1", fields{
			"s1ap.BroadcastCancelledAreaList": fmt.Sprint(form), "s1ap.CellIdentity": bothCells, "s1ap.numberOfBroadcasts": "3,65535",
			"s1ap.tAC": tac, "s1ap.emergencyAreaID": emergencyArea,
		})
	}
	ignored := s1ap.Diagnostics{IEs: []s1ap.IEDiagnosis{{IE: 999, Criticality: s1ap.Notify}}}
	add(&s1ap.WriteReplaceWarningResponse{Reference: flood, Diagnostics: ignored}, "1", "36", "0,0,0,1", fields{
		"s1ap.BroadcastCompletedAreaList": "", "s1ap.iE_ID": "999", "s1ap.iECriticality": "2", "s1ap.typeOfError": "0",
	})
	add(s1ap.RestartIndications(enb, cells)[0], "0", "49", "1,0,0,0,0", fields{
		"s1ap.CellIdentity": bothCells, "s1ap.macroENB_ID": "00:19:b0", "s1ap.tAC": "7", "s1ap.EmergencyAreaID": "01:02:03",
	})
	add(&s1ap.PWSFailureIndication{Cells: []cbs.ECGI{{PLMN: long, ECI: 1}}, ENB: enb}, "0", "51", "1,0,0", fields{
		"s1ap.CellIdentity": "0x00000001", "e212.ecgi.mcc": "310", "e212.ecgi.mnc": "260",
	})

	ue := s1ap.Connection{MME: new(uint32(4000000000)), ENB: new(uint32(7))}
	ids := func() fields { // Wireshark has each twice in a list, once hidden
		return fields{"s1ap.MME_UE_S1AP_ID": "4000000000,4000000000", "s1ap.ENB_UE_S1AP_ID": "7,7"}
	}
	add(&s1ap.Reset{Cause: s1ap.OMIntervention}, "0", "14", "0,1,0", fields{"s1ap.misc": "3", "s1ap.s1_Interface": "0"})
	add(&s1ap.Reset{Cause: s1ap.OMIntervention, Connections: []s1ap.Connection{ue}}, "0", "14", "0,1,0,0", ids())
	add(&s1ap.ResetAcknowledge{}, "1", "14", "0", fields{"s1ap.protocolIEs": "0"})
	add(&s1ap.ResetAcknowledge{Connections: []s1ap.Connection{ue}}, "1", "14", "0,1,1", ids())
	add(&s1ap.MMEConfigurationUpdate{Name: "mme-b", GUMMEIs: served, Capacity: new(uint8(0))}, "0", "30", "0,1,0,0", fields{
		"s1ap.MMEname": "mme-b", "s1ap.MME_Code": "1,200", "s1ap.RelativeMMECapacity": "0",
	})
	add(&s1ap.MMEConfigurationUpdateAcknowledge{Diagnostics: ignored}, "1", "30", "0,1", fields{"s1ap.iE_ID": "999"})
	add(&s1ap.MMEConfigurationUpdateFailure{Cause: s1ap.FalselyConstructed}, "2", "30", "0,1", fields{"s1ap.protocol": "5"})
	add(&s1ap.OverloadStart{Action: 2}, "0", "34", "1,0", fields{"s1ap.overloadAction": "2"})
	add(&s1ap.OverloadStop{}, "0", "35", "0", fields{"s1ap.protocolIEs": "0"})
	add(&s1ap.ErrorIndication{Connection: ue, Cause: s1ap.AbstractSyntaxReject, Diagnostics: s1ap.Diagnostics{
		Trigger: &s1ap.Header{Kind: s1ap.Successful, Procedure: 36, Criticality: s1ap.Notify},
		IEs:     []s1ap.IEDiagnosis{{IE: 112, Missing: true}},
	}}, "0", "15,36", "1,1,1,1,1", fields{
		"s1ap.MME_UE_S1AP_ID": "4000000000", "s1ap.protocol": "1", "s1ap.triggeringMessage": "1",
		"s1ap.procedureCriticality": "2", "s1ap.iE_ID": "112", "s1ap.typeOfError": "1",
	})

	dissect(t, "s1ap", asS1AP, samples)
}
