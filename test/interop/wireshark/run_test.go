//go:build interop

package wireshark_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// Each text takes several pages and several SIB segments. The first has all of the
// GSM alphabet that can be printed, and all of its extension table.
var (
	sevenBit = "Flood warning: " + strings.Repeat("leave low ground now. ", 8) +
		"@£$¥èéùìòÇØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !#¤%&'()*+,-./0123456789:;<=>?" +
		"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà^{}\\[~]|€\"."
	ucs2 = strings.Repeat("これは訓練です。高台へ避難してください。Это учения. ", 4) + "תרגיל"
)

const script = `
cbc keep-alive
cbc drx --period 8 --reserved 1
cbc send --type exercise --serial 0x4120 --language en --period 9 --count 0 --file sevenbit.txt
handset wait --times 3
cbc query
cbc load
cbc send --type etws-test --serial 0x7340 --timestamp now --duration 2m --period 15 --count 0 --file ucs2.txt
handset wait --times 2
cbc kill
cbc replace --type exercise --period 9 "All clear."
handset wait
! cbc send --cell 23-9
cbc reset
cbc send --extended --serial 0x4560 "On the extended channel."
handset wait

mme send --type exercise --serial 0x4120 --tai 001-01-1 --circle 52.37,4.89,2.5 --file sevenbit.txt
handset wait
mme send --type etws-test --serial 0x7340 --timestamp now --emergency-area 0x010203 --file ucs2.txt
handset wait
mme kill --type exercise
mme reset
mme kill --all
`

func captureRun(t *testing.T) (capture string) {
	dir := t.TempDir()
	for name, contents := range map[string]string{"sevenbit.txt": sevenBit, "ucs2.txt": ucs2, "script": script} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	capture = filepath.Join(dir, "run.pcapng")
	run(t, rigtest.Binary(t, "tocsin-lab"), "scenario", "--agent", rigtest.Binary(t, "tocsin"), "--speed", "15", "--capture", capture, filepath.Join(dir, "script"))
	return capture
}

func TestCaptureOfARun(t *testing.T) {
	capture := captureRun(t)
	t.Run("nothing is malformed", func(t *testing.T) { expectClean(t, capture) })
	t.Run("texts", func(t *testing.T) { testTexts(t, capture) })
	t.Run("messages", func(t *testing.T) { testMessages(t, capture) })
	t.Run("Schedule Messages", func(t *testing.T) { testSchedules(t, capture) })
	t.Run("as Wireshark saves it", func(t *testing.T) { testSavedCopies(t, capture) })
}

func testTexts(t *testing.T, capture string) {
	want := map[string][]string{
		"cbsp.cb_page_content":                       {sevenBit, ucs2, "All clear."},
		"gsm_cbs.message_content":                    {sevenBit, ucs2, "All clear.", "On the extended channel."},
		"s1ap.WarningMessageContents.decoded_page":   {sevenBit, ucs2},
		"lte-rrc.warningMessageSegment.decoded_page": {sevenBit, ucs2},
	}
	packets := dissect(t, capture, slices.Collect(maps.Keys(want))...)
	for field, texts := range want {
		got := joined(packets, field)
		for _, text := range texts {
			if !slices.Contains(got, text) {
				t.Errorf("%s is never %q; it is %q", field, text, got)
			}
		}
	}
}

func testMessages(t *testing.T, capture string) {
	filters := []string{
		"cbsp.message_id == 4381 && cbsp.new_serial_nr == 0x4120 && cbsp.rep_period == 9 && cbsp.dcs == 1 && cbsp.num_of_pages == 4",
		"cbsp.message_id == 4355 && cbsp.emergency_ind == 1 && cbsp.warning_period == 120",
		"cbsp.old_serial_nr == 0x4120 && cbsp.num_bcast_compl >= 2 && cbsp.lac == 23 && cbsp.ci == 1",
		"cbsp.ci == 9 && cbsp.cause == 3",
		"gsm_cbs.message-identifier == 4381 && gsm_cbs.serial_number == 0x4120 && gsm_cbs.current_page == 4 && gsm_cbs.total_pages == 4",
		// Wireshark shows the rest octets, but not the notification in them.
		"gsm_a.dtap.msg_rr_type == 0x21 && frame contains 73:40:11:03:07:80",
		"gsm_a.dtap.msg_rr_type == 0x38",
		"s1ap.S1SetupRequest_element", "s1ap.PWSRestartIndication_element", "s1ap.ResetAcknowledge_element",
		"s1ap.WriteReplaceWarningResponse_element && s1ap.MessageIdentifier == 4381 && s1ap.tAC == 1",
		"s1ap.KillResponse_element && s1ap.numberOfBroadcasts",
		"lte-rrc.SIB_Type == 7", "lte-rrc.SIB_Type == 8", "lte-rrc.SIB_Type == 9", // sibType10 to sibType12
		"lte-rrc.sib10_element && lte-rrc.warningType.value == 3",
		"lte-rrc.sib11_element && lte-rrc.warningMessageSegmentNumber == 1",
		"lte-rrc.sib12_v920_element && lte-rrc.warningAreaCoordinatesSegment_r15",
		"lte-rrc.etws_Indication", "lte-rrc.cmas_Indication_r9",
	}
	expectMatches(t, capture, filters)
}

func expectMatches(t *testing.T, capture string, filters []string) {
	t.Helper()
	// The table's one row has an interval, and then frames and octets for each filter.
	table := tshark(t, capture, "-q", "-z", "io,stat,0,"+strings.Join(filters, ","))
	row := strings.Split(table[strings.LastIndex(table, "<>"):], "|")
	for i, filter := range filters {
		if frames, _ := strconv.Atoi(strings.TrimSpace(row[1+2*i])); frames == 0 {
			t.Errorf("no packet matches %s", filter)
		}
	}
}

var (
	scheduleHeading = regexp.MustCompile(`(?m)^GSM CBCH Schedule Message$`)
	slotLine        = regexp.MustCompile(`Slot: (\d+),? (?:Message(?: ID)?: (\d+), First|Message ID: \d+, Repeat of Slot (\d+)|Free Message Slot, (optional|reading advised))`)
)

// testSchedules rewrites Wireshark's reading of each plan in the handset's words.
func testSchedules(t *testing.T, capture string) {
	var theirs []string
	for _, message := range scheduleHeading.Split(tshark(t, capture, "-Y", "gsm_cbch.sched_end", "-O", "gsm_cbch"), -1)[1:] {
		var words [8]string
		isNew, others, _ := strings.Cut(message, "Other message slots")
		for mark, part := range map[string]string{"*": isNew, "": others} {
			for _, m := range slotLine.FindAllStringSubmatch(part, -1) {
				slot, _ := strconv.Atoi(m[1])
				word := m[2] + map[string]string{"optional": "-", "reading advised": "?"}[m[4]]
				if m[3] != "" {
					word = "=" + m[3]
				}
				words[slot-1] = word + mark
			}
		}
		theirs = append(theirs, strings.Join(words[:], " "))
	}
	var ours []string
	for line := range strings.Lines(handset(t, capture, "--slots", "--radio", "gsm")) {
		if _, plan, ok := strings.Cut(line, ": schedule "); ok {
			ours = append(ours, strings.TrimSpace(plan))
		}
	}
	if diff := cmp.Diff(theirs, ours); diff != "" || len(ours) < 3 {
		t.Errorf("%d plans; tshark's and the handset's differ:\n%s", len(ours), diff)
	}
}

func handset(t *testing.T, capture string, args ...string) string {
	return run(t, rigtest.Binary(t, "tocsin-lab"), append([]string{"handset", "--read", capture}, args...)...)
}

func testSavedCopies(t *testing.T, capture string) {
	want := handset(t, capture)
	if !strings.Contains(want, sevenBit) || !strings.Contains(want, ucs2) {
		t.Fatalf("the handset showed:\n%s", want)
	}
	for _, format := range []string{"pcap", "nsecpcap", "pcapng"} {
		saved := fmt.Sprint(capture, ".", format)
		tshark(t, capture, "-F", format, "-w", saved)
		if diff := cmp.Diff(want, handset(t, saved)); diff != "" {
			t.Errorf("from %s the handset shows something else:\n%s", format, diff)
		}
	}
}
