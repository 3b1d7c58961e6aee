//go:build interop

package s1

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/pcap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

func TestWiresharkReadsEveryRRCMessage(t *testing.T) {
	var samples []sample
	add := func(name string, channel gsmtap.Channel, octets []byte, want fields) {
		samples = append(samples, sample{name, gsmtap.Header{Channel: channel}.Append(nil, octets), want})
	}
	addSIB1 := func(name string, plmns []cbs.PLMN, timing cbs.LTETiming, list cbs.SIList, want fields) {
		octets, err := rrc.NewSIB1(plmns, 7, enb.Cell(1).ECI, timing, list).Encode()
		if err != nil {
			t.Fatal(err)
		}
		add(name, gsmtap.BCCH, octets, want)
	}

	addSIB1("idle SIB1", []cbs.PLMN{plmn}, cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8}, cbs.SIList{}, fields{
		"lte-rrc.MCC_MNC_Digit": "0,0,1,0,1", "lte-rrc.trackingAreaCode": "00:07", "lte-rrc.cellIdentity": "00:19:b0:10",
		"lte-rrc.cellBarred": "1", "lte-rrc.cellReservedForOperatorUse": "1", "lte-rrc.freqBandIndicator": "1",
		"lte-rrc.SIB_Type": "0", "lte-rrc.si_Periodicity": "0", "lte-rrc.si_WindowLength": "3", "lte-rrc.subframeAssignment": "",
	})
	tdd := cbs.LTETiming{OwnMessages: 2, Window: 40, Period: 32, TDD: true, TDDConfig: 6}
	addSIB1("TDD SIB1", []cbs.PLMN{plmn, long}, tdd, cbs.SIList{cbs.SIB10, cbs.NoSIB, cbs.SIB12}, fields{
		"lte-rrc.MCC_MNC_Digit": "0,0,1,0,1,3,1,0,2,6,0", "lte-rrc.freqBandIndicator": "38",
		"lte-rrc.sib_MappingInfo": "1,0,1,0,1", "lte-rrc.SIB_Type": "0,7,9", "lte-rrc.si_Periodicity": "2,2,2,2,2",
		"lte-rrc.si_WindowLength": "6", "lte-rrc.subframeAssignment": "6",
	})

	for flags, want := range map[cbs.Indications][2]string{0: {"", ""}, 1: {"0", ""}, 2: {"", "0"}, 3: {"0", "0"}} {
		add(fmt.Sprint("paging ", flags), gsmtap.PCCH, rrc.EncodePaging(flags), fields{
			"lte-rrc.etws_Indication": want[0], "lte-rrc.cmas_Indication_r9": want[1],
		})
	}

	security := cbs.SecurityInfo(vectors.Pattern(50))
	for dummy, given := range map[string]*cbs.SecurityInfo{"": nil, colons(security[:]): &security} {
		add("SIB10", gsmtap.BCCH, rrc.EncodePrimary(cbs.Primary{Reference: quake, Type: cbs.Tsunami | cbs.Popup, Security: given}), fields{
			"lte-rrc.messageIdentifier": "4352", "lte-rrc.serialNumber": "30:00", "lte-rrc.systemInformationBlockType10.dummy": dummy,
			"lte-rrc.warningType.value": "1", "lte-rrc.warningType.emergency_user_alert": "0", "lte-rrc.warningType.popup": "1",
		})
	}

	// Wireshark puts the segments together, and shows the text with the last.
	for i, w := range []rrc.Warning{
		{SIB: cbs.SIB11, Reference: quake},
		{SIB: cbs.SIB12, Reference: flood},
		{SIB: cbs.SIB12, Reference: cbs.Reference{ID: 4372}, Coordinates: vectors.Pattern(490)},
	} {
		w.DCS, w.Contents = 0x0f, append([]byte{cbs.MaxPages}, bytes.Repeat(vectors.Text()[1:], cbs.MaxPages)...)
		messages, err := w.Cut(217)
		if err != nil {
			t.Fatal(err)
		}
		suffix := map[cbs.SIB]string{cbs.SIB12: "_r9"}[w.SIB]
		for number, octets := range messages {
			ours, err := rrc.DecodeBCCH(octets)
			if err != nil {
				t.Fatal(err)
			}
			last, text := "0", ""
			if number == len(messages)-1 {
				last, text = "1", strings.Repeat(","+vectors.Sentence, cbs.MaxPages)[1:]
			}
			add(fmt.Sprintf("warning %d, segment %d", i, number), gsmtap.BCCH, octets, fields{
				"lte-rrc.warningMessageSegmentNumber" + suffix: fmt.Sprint(number),
				"lte-rrc.warningMessageSegmentType" + suffix:   last,
				"lte-rrc.warningAreaCoordinatesSegment_r15":    colons(ours.Segments[0].Coordinates),
				"lte-rrc.warningMessageSegment.decoded_page":   text,
			})
		}
	}

	dissect(t, "lte_rrc", (*pcap.Writer).Air, samples)
}
