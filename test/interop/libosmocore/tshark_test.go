//go:build interop

package libosmocore

import (
	"context"
	"fmt"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/pcap"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

// dissect has tshark read a capture, in which it must find nothing malformed.
func dissect(t *testing.T, fill func(*pcap.Writer), args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "capture.pcapng")
	capture, err := pcap.Create(path, pcap.DefaultSize, logrus.New())
	must(t, err)
	fill(capture)
	must(t, capture.Close())
	if bad := output(t, nil, "tshark", "-r", path, "-Y", "_ws.malformed || _ws.expert.severity >= warning"); bad != "" {
		t.Errorf("tshark finds fault with:\n%s", bad)
	}
	return output(t, nil, "tshark", append([]string{"-r", path}, args...)...)
}

var (
	ours     = cbsp.CellID{CGI: cbs.CGI{PLMN: cbs.PLMN{0x00, 0xf1, 0x10}, LAC: 23, CI: 1}}
	allCells = cbsp.CellList{{Form: cbsp.AllCells}}
)

func write(id cbs.MessageID, period, pages int) *cbsp.WriteReplace {
	w := &cbsp.WriteReplace{ID: id, NewSerial: 0x10, Cells: allCells, CBS: &cbsp.CBS{Period: period, DCS: 0x0f}}
	w.CBS.Pages = slices.Repeat([]cbs.Page{{Length: cbs.PageSize}}, pages)
	return w
}

func TestTsharkReadsEveryMessageType(t *testing.T) {
	good := cbsp.Outcome{
		Cells:     cbsp.CellList{ours},
		Completed: []cbsp.CellCount{{Cell: ours, Count: 65535, Info: cbsp.CountOverflow}},
		Loading:   []cbsp.CellLoad{{Cell: ours, Load: 75, Background: 20}},
	}
	bad := good
	bad.Failures = []cbsp.CellFailure{{Cell: ours, Cause: cbsp.IncompatibleDRXParameter}, {Cell: cbsp.CellID{Form: cbsp.ByLAC}, Cause: cbsp.LAIOrLACNotValid}}
	const counted, failed = " num_bcast_compl=65535 num_bcast_info=1", " cause=11,15"
	type sample struct {
		message cbsp.Message
		fields  string
	}
	samples := []sample{
		{&cbsp.WriteReplace{Cells: allCells, Emergency: &cbsp.Emergency{Security: new(cbs.SecurityInfo), Period: 10 * time.Minute}}, "warning_period=600"},
		{&cbsp.Restart{Cells: good.Cells, Emergency: true, DataLost: true}, "bcast_msg_type=1 recovery_ind=1 lac=23 ci=1"},
		{&cbsp.Failure{Failures: bad.Failures}, "bcast_msg_type=0" + failed},
		{&cbsp.ErrorIndication{Cause: cbsp.UnrecognisedMessage, ID: new(cbs.MessageID(50))}, "cause=4 message_id=50"},
		{&cbsp.KeepAlive{Period: 30 * time.Second}, "keepalive_rep_period=30"},
		{&cbsp.KeepAliveComplete{}, "msg_len=0"},
	}
	for _, p := range []struct {
		request       cbsp.Request
		asked, answer string
	}{
		{write(50, 4095, 2), "rep_period=4095 category=2 num_of_pages=2", "message_id=50 new_serial_nr=16" + counted},
		{&cbsp.Kill{OldSerial: 16, Cells: allCells}, "old_serial_nr=16", counted},
		{&cbsp.LoadQuery{Cells: allCells, Channel: cbs.Extended}, "channel_ind=1", "rr_load1=75 rr_load2=20 channel_ind=1"},
		{&cbsp.MessageStatusQuery{ID: 50, Cells: allCells}, "message_id=50 channel_ind=0", counted},
		{&cbsp.SetDRX{Cells: allCells, SchedulePeriod: new(uint8(40)), ReservedSlots: new(uint8(3))}, "sched_period=40 num_of_res_slots=3", "channel_ind=0"},
		{&cbsp.Reset{Cells: allCells}, "cell_id_disc=6", ""},
	} {
		samples = append(samples, sample{p.request, p.asked}, sample{p.request.Reply(good), p.answer}, sample{p.request.Reply(bad), p.answer + failed})
	}

	args, columns := []string{"-Y", "cbsp", "-T", "fields"}, []string{}
	for i := range samples {
		samples[i].fields += fmt.Sprintf(" msg_type=%d", samples[i].message.Type())
		for field := range strings.FieldsSeq(samples[i].fields) {
			if name, _, _ := strings.Cut(field, "="); !slices.Contains(columns, name) {
				args, columns = append(args, "-e", "cbsp."+name), append(columns, name)
			}
		}
	}
	rows := strings.Split(dissect(t, func(w *pcap.Writer) {
		for _, s := range samples {
			octets, err := cbsp.Standard.Encode(s.message)
			must(t, err)
			w.CBSP(netip.MustParseAddrPort("127.0.0.1:1"), netip.MustParseAddrPort("127.0.0.1:48049"), octets)
		}
	}, args...), "\n")
	if len(rows) != len(samples)+1 {
		t.Fatalf("tshark read %d messages of %d", len(rows)-1, len(samples))
	}
	hex := regexp.MustCompile("0x[0-9a-f]+")
	for i, s := range samples {
		row := strings.Split(hex.ReplaceAllStringFunc(rows[i], func(n string) string { return strconv.Itoa(number(n)) }), "\t")
		for field := range strings.FieldsSeq(s.fields) {
			name, want, _ := strings.Cut(field, "=")
			if got := row[slices.Index(columns, name)]; got != want {
				t.Errorf("%v: tshark reads %s as %q, want %s", s.message.Type(), name, got, want)
			}
		}
	}
}

func number(s string) int {
	n, _ := strconv.ParseInt(s, 0, 0)
	return int(n)
}

const period, reserved, schedules = 12, 2, 6

func startsASchedule(d airlog.Datagram) bool { return d.Payload[0] == 0x28 }

// recordSchedules runs a cell up to the Schedule Message after the last that is to be
// checked. The recording is not whole if a stall has made the radio skip frames.
func recordSchedules(t *testing.T) (recorded []airlog.Datagram, whole bool) {
	air, err := airlog.Record("127.0.0.1:0")
	must(t, err)
	defer air.Close()
	address := rig.FreeAddress()
	agent := rigtest.Start(t, rig.Options{Config: fmt.Sprintf(config+"virtual: {gsmtap: %q, speed: 10}", "virtual", address, "standard", air.Address())})
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	conn, err := cbc.Dial(ctx, address, cbc.Options{})
	must(t, err)
	defer conn.Close()
	for _, m := range []cbsp.Message{
		&cbsp.SetDRX{Cells: allCells, SchedulePeriod: new(uint8(period)), ReservedSlots: new(uint8(reserved))},
		write(4370, 4, 1), write(0x8032, 13, 2), write(7, 30, 1),
	} {
		_, err := conn.Do(ctx, m)
		must(t, err)
	}

	seen := 0
	_, err = air.Await(ctx, time.Time{}, func(d airlog.Datagram) bool {
		if recorded = append(recorded, d); startsASchedule(d) {
			seen++
		}
		return seen > schedules
	})
	must(t, err)
	must(t, agent.Stop())
	return recorded, !strings.Contains(agent.Log(), "the virtual radio was held up")
}

// The plan that tshark reads in each Schedule Message is compared with the slots
// that followed it on air.
func TestTsharkReadsTheSchedule(t *testing.T) {
	recorded, whole := recordSchedules(t)
	for tries := 1; !whole; tries++ {
		if tries == 5 {
			t.Fatal("the radio was held up in every recording")
		}
		recorded, whole = recordSchedules(t)
	}
	var starts []uint32          // of the Schedule Messages
	pages := map[uint32][]byte{} // the header of each page, by its frame
	for _, d := range recorded {
		if _, ok := d.Starts(); ok {
			pages[d.Frame] = d.Payload[1:7]
		} else if startsASchedule(d) {
			starts = append(starts, d.Frame)
		}
	}
	plans := strings.Split(dissect(t, func(w *pcap.Writer) {
		for _, d := range recorded {
			w.Air(d.Octets)
		}
	}, "-O", "gsm_cbch", "-Y", "gsm_cbch.sched_end"), "GSM CBCH Schedule Message")[1:]
	if len(plans) != schedules {
		t.Fatalf("tshark read %d Schedule Messages of %d", len(plans), schedules)
	}

	description := regexp.MustCompile(`Slot: (\d+)(?:, Message(?: ID)?: (\d+), (?:First|Repeat of Slot (\d+))| Free Message Slot, (\w+))`)
	kinds, before := map[string]bool{}, map[string]bool{}
	for i, plan := range plans {
		inSlot := func(n string) []byte { return pages[starts[i]+uint32(number(n))*cbs.SlotFrames] }
		fresh, _, _ := strings.Cut(plan, "Other message slots")
		slots, advised, now := description.FindAllStringSubmatch(plan, -1), 0, map[string]bool{}
		for _, m := range slots {
			page, id, repeatOf, free := inSlot(m[1]), m[2], m[3], m[4]
			isNew := strings.Contains(fresh, m[0])
			kinds[fmt.Sprint(repeatOf != "", free, isNew)] = true
			var right bool
			if free == "reading" {
				advised++
			}
			if free != "" {
				right = page == nil && isNew == (free == "reading")
			} else {
				right = page != nil && number(id) == int(page[2]&0x7f)<<8|int(page[3]) && isNew != before[string(page)] &&
					(repeatOf == "" || slices.Equal(page, inSlot(repeatOf)))
				now[string(page)] = true
			}
			if !right {
				t.Errorf("schedule %d: tshark reads %q, new: %v, and the slot had %x", i, m[0], isNew, page)
			}
		}
		if before = now; len(slots) != period || advised != reserved || starts[i+1]-starts[i] != (period+1)*cbs.SlotFrames {
			t.Errorf("schedule %d, in frame %d of %v, has %d slots with %d reserved", i, starts[i], starts, len(slots), advised)
		}
	}
	if len(kinds) != 6 {
		t.Errorf("want new and old first sendings and repeats, and both kinds of free slot; got %v", kinds)
	}
}
