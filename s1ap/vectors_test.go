package s1ap

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

var (
	plmn  = cbs.PLMN{0x00, 0xf1, 0x10}
	enb   = cbs.ENB{PLMN: plmn, ID: 411}
	flood = cbs.Reference{ID: 4371, Serial: 0x3000}

	setupRequest  = S1SetupRequest{enb, "tocsin", []SupportedTA{{1, []cbs.PLMN{plmn}}, {2, []cbs.PLMN{plmn}}}, 128}
	setupResponse = S1SetupResponse{Name: "mme-a", GUMMEIs: []ServedGUMMEIs{{[]cbs.PLMN{plmn}, []uint16{2}, []uint8{1}}}, Capacity: 255}

	connections = []Connection{{new(uint32(1<<32 - 1)), new(uint32(1<<24 - 1))}, {MME: new(uint32(0))}, {ENB: new(uint32(256))}, {}}
)

// unknownIE is an id that no release has given out.
const unknownIE = 999

func notUnderstood(c Criticality) Diagnostics {
	return Diagnostics{IEs: []IEDiagnosis{{IE: unknownIE, Criticality: c}}}
}

func tai(tac cbs.TAC) cbs.TAI { return cbs.TAI{PLMN: plmn, TAC: tac} }

// write is the vector "write-cmas", after any changes.
func write(changes ...func(*WriteReplaceWarningRequest)) *WriteReplaceWarningRequest {
	m := &WriteReplaceWarningRequest{Reference: flood, Period: 5, DCS: new(cbs.DCS(0x0f)), Contents: vectors.Text(), Concurrent: true}
	for _, change := range changes {
		change(m)
	}
	return m
}

func writeIn(area WarningArea) *WriteReplaceWarningRequest {
	return write(func(m *WriteReplaceWarningRequest) { m.Area = area })
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(deviations{})); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func encode(t testing.TB, m Message) []byte {
	t.Helper()
	octets, err := Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return octets
}

func vectorValues() map[string]Message {
	var manyTAIs []cbs.TAI
	for tac := range cbs.TAC(3000) {
		manyTAIs = append(manyTAIs, tai(tac+1))
	}
	security := cbs.SecurityInfo(vectors.Pattern(51)[1:])
	cell1, cell2 := enb.Cell(1), enb.Cell(2)
	inTAI := func(broadcasts uint16) BroadcastArea {
		return BroadcastArea{TAIs: []AreaReport[cbs.TAI]{{tai(1), []CellReport{{cell1, broadcasts}}}}}
	}
	inArea := func(broadcasts uint16) BroadcastArea {
		return BroadcastArea{EmergencyAreas: []AreaReport[cbs.EmergencyArea]{{0x010203, []CellReport{{cell1, broadcasts}}}}}
	}
	return map[string]Message{
		"setup-request":      &setupRequest,
		"setup-request-home": &S1SetupRequest{cbs.ENB{PLMN: plmn, ID: 0x1234567, Home: true}, "", setupRequest.TAs, 128},
		"setup-response":     &setupResponse,
		"setup-failure":      &S1SetupFailure{Cause: UnknownPLMN, TimeToWait: 5 * time.Second},

		"write-cmas": write(),
		"write-etws-primary": &WriteReplaceWarningRequest{
			Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Broadcasts: 1, Type: new(cbs.WarningType(0x0180)), Security: &security,
		},
		"write-etws-both": &WriteReplaceWarningRequest{
			Reference: cbs.Reference{ID: 4353, Serial: 0x3010}, Period: 10, Broadcasts: 6,
			Type: new(cbs.WarningType(0x0380)), DCS: new(cbs.DCS(0x0f)), Contents: vectors.Text(),
		},
		"write-cells":           writeIn(WarningArea{Cells: []cbs.ECGI{cell1, cell2}}),
		"write-tais":            writeIn(WarningArea{TAIs: []cbs.TAI{tai(1), tai(9)}}),
		"write-emergency-area":  writeIn(WarningArea{EmergencyAreas: []cbs.EmergencyArea{0x010203}}),
		"write-fragmented":      writeIn(WarningArea{TAIs: manyTAIs}),
		"write-extended-period": write(func(m *WriteReplaceWarningRequest) { m.Period = 131071 }),
		"write-largest": write(func(m *WriteReplaceWarningRequest) {
			m.Contents, m.Coordinates = vectors.Pattern(9600), vectors.Pattern(1024)
		}),

		"write-response-cells":          &WriteReplaceWarningResponse{Reference: flood, Completed: BroadcastArea{Cells: []CellReport{{cell1, 0}, {cell2, 0}}}},
		"write-response-tai":            &WriteReplaceWarningResponse{Reference: flood, Completed: inTAI(0)},
		"write-response-emergency-area": &WriteReplaceWarningResponse{Reference: flood, Completed: inArea(0)},
		"write-response-nowhere":        &WriteReplaceWarningResponse{Reference: flood},

		"kill":                         &KillRequest{Reference: flood},
		"kill-all":                     &KillRequest{flood, WarningArea{TAIs: []cbs.TAI{tai(1)}}, true},
		"kill-response-cells":          &KillResponse{Reference: flood, Cancelled: BroadcastArea{Cells: []CellReport{{cell1, 3}, {cell2, 300}}}},
		"kill-response-tai":            &KillResponse{Reference: flood, Cancelled: inTAI(3)},
		"kill-response-emergency-area": &KillResponse{Reference: flood, Cancelled: inArea(3)},
		"kill-response-nowhere":        &KillResponse{Reference: flood},

		"pws-restart": &PWSRestartIndication{[]cbs.ECGI{cell1, cell2}, enb, []cbs.TAI{tai(1), tai(2)}, []cbs.EmergencyArea{0x010203}},
		"pws-failure": &PWSFailureIndication{[]cbs.ECGI{cell2}, enb},

		"reset-all":                     &Reset{Cause: OMIntervention},
		"reset-acknowledge":             &ResetAcknowledge{},
		"mme-configuration-update":      &MMEConfigurationUpdate{Capacity: new(uint8(10))},
		"mme-configuration-acknowledge": &MMEConfigurationUpdateAcknowledge{},
		"error-transfer-syntax":         &ErrorIndication{Cause: TransferSyntaxError},
		"error-missing-ie": &ErrorIndication{
			Cause: AbstractSyntaxReject, Diagnostics: Diagnostics{&Header{Initiating, 36, Reject}, []IEDiagnosis{{112, Reject, true}}},
		},

		"reset-partial":             &Reset{1<<8 | 39, connections},
		"reset-partial-acknowledge": &ResetAcknowledge{Connections: connections},
		"overload-start":            &OverloadStart{Action: 4},
		"overload-stop":             &OverloadStop{},
		"mme-configuration-failure": &MMEConfigurationUpdateFailure{AbstractSyntaxReject, time.Minute, notUnderstood(Reject)},
		"write-response-notify":     &WriteReplaceWarningResponse{Reference: flood, Diagnostics: notUnderstood(Notify)},
		"write-period-5000":         &WriteReplaceWarningRequest{Reference: flood, Period: 5000, Broadcasts: 65535},
		"error-about-ue": &ErrorIndication{
			Connection{new(uint32(70000)), new(uint32(7))}, AbstractSyntaxReject, Diagnostics{Trigger: &Header{Initiating, 9, Reject}},
		},
		"rich-setup-request":  &setupRequest,
		"rich-setup-response": &setupResponse,
	}
}

func TestVectors(t *testing.T) {
	values, all := vectorValues(), vectors.Read(t, "testdata/vectors.txt")
	same(t, len(all), len(values))
	for name, octets := range all {
		t.Run(name, func(t *testing.T) {
			m, noted, err := decode(octets)
			if err != nil {
				t.Fatal(err)
			}
			same(t, m, values[name])
			same(t, noted, deviations{})
			if got := encode(t, values[name]); !bytes.Equal(got, octets) && !strings.HasPrefix(name, "rich-") {
				t.Errorf("encoded %x\nwant    %x", got, octets)
			}
		})
	}
}
