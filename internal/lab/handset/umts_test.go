package handset

import (
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/utra"
	"github.com/tocsin/tocsin/sched/ctch"
)

const umtsVectors = "../../wire/utra/testdata/vectors.txt"

func onUMTS(channel gsmtap.Channel, frame int, payload []byte) []byte {
	return gsmtap.Header{Channel: channel, ARFCN: 1, Frame: uint32(frame)}.Append(nil, payload)
}

func hearAll(t *testing.T, h *Handset, datagrams ...[]byte) (alerts []Alert) {
	t.Helper()
	for _, d := range datagrams {
		got, err := h.Receive(d)
		if err != nil {
			t.Fatal(err)
		}
		alerts = append(alerts, got...)
	}
	return alerts
}

func TestEachRRCStateHearsItsOwnNotification(t *testing.T) {
	v := vectors.Read(t, umtsVectors)
	const dlCCCH = gsmtap.DCCH + 2
	air := [][]byte{
		onUMTS(dlCCCH, 1, v["rrc-ccch-security"]), // withdrawn
		onUMTS(gsmtap.UMTSPCCH, 70, v["rrc-paging"]),
		onUMTS(gsmtap.BCCHOnFACH, 70, v["rrc-change"]),
		onUMTS(gsmtap.DCCH, 70, v["rrc-dcch-integrity"]),
	}
	for want, o := range map[Bearer]Options{
		Paging:    {PagingFrame: &PagingFrame{IMSI: 6, Cycle: 64}},
		BCCH:      {OnFACH: true},
		Dedicated: {InCall: true},
		"":        {PagingFrame: &PagingFrame{IMSI: 7, Cycle: 64}},
	} {
		o.Repeats = true
		got := hearAll(t, New(o), air...)
		quake := cbs.Primary{Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Type: 0x0180}
		if want == "" && len(got) > 0 || want != "" && (len(got) != 1 || got[0].Bearer != want || *got[0].Primary != quake) {
			t.Errorf("by %q: got %+v", want, got)
		}
	}
}

func TestCTCHMessageMustBeWhereItWasAnnounced(t *testing.T) {
	v := vectors.Read(t, umtsVectors)
	blocks := func(name string, frames ...int) (datagrams [][]byte) {
		for i, frame := range frames {
			datagrams = append(datagrams, onUMTS(gsmtap.FACH, frame, v[name][21*i:][:21]))
		}
		return datagrams
	}
	// One block in frames 2, 10, 18 and so on. The schedule's period starts in frame 26.
	announce := append([][]byte{onUMTS(gsmtap.SIB5, 0, v["rrc-sib5"])}, blocks("fach-schedule", 2, 10, 18)...)
	for name, c := range map[string]struct {
		frames []int
		heard  bool
	}{
		"as announced":                     {[]int{26, 34, 42, 50, 58}, true},
		"between the occasions":            {[]int{26, 34, 42, 50, 57}, false},
		"with too many blocks":             {[]int{26, 34, 42, 50, 50}, false},
		"in another message's occasions":   {[]int{82, 90, 98, 106, 114}, false},
		"running into one with no message": {[]int{130, 138, 146, 154, 162}, false},
	} {
		h := New(Options{})
		got := hearAll(t, h, slices.Concat(announce, blocks("fach-cbs", c.frames...))...)
		if len(got) == 1 != c.heard || h.Counts().Unannounced == 0 != c.heard {
			t.Errorf("%s: got %+v, %+v", name, got, h.Counts())
		} else if c.heard {
			if content, err := got[0].Content(); content.Text != vectors.Sentence {
				t.Errorf("%s: got %+v, %v", name, content, err)
			}
		}
	}
}

func TestFirstSIB5LeavesTheMessageInHand(t *testing.T) {
	v, h := vectors.Read(t, umtsVectors), New(Options{})
	var air [][]byte
	for i, block := range slices.Collect(slices.Chunk(slices.Concat(v["fach-schedule"], v["fach-cbs"]), 21)) {
		air = append(air, onUMTS(gsmtap.FACH, 802+8*i, block))
	}
	hearAll(t, h, slices.Insert(air, 1, onUMTS(gsmtap.SIB5, 804, v["rrc-sib5"]))...)
	if c := h.Counts(); c.Schedules != 1 || c.SlotsRead != 21 || c.Unannounced > 0 {
		t.Errorf("got %+v", c)
	}
}

func TestSleepingHandsetMissesNothingOnTheCTCH(t *testing.T) {
	layout := cbs.CTCH{Period: 10, Offset: 7, Blocks: 2}
	sib5, _ := utra.EncodeSIB5(layout)
	channel, h := ctch.New(layout, 16), New(Options{DRX: true, Repeats: true})
	hearAll(t, h, onUMTS(gsmtap.SIB5, 0, sib5))
	times, blocks := map[cbs.MessageID]int{}, make([]cbs.FACHBlock, 2)
	for frame := range 6000 {
		if frame%1000 == 0 {
			id := cbs.MessageID(frame / 1000)
			channel.Add(&ctch.Message{Reference: cbs.Reference{ID: id}, Data: vectors.Pattern(84 + frame/6), Period: 1, Count: 1 + 9*int(id%2)}, 0)
		}
		for _, block := range blocks[:channel.Next(cbs.UMTSFrame(frame), blocks)] {
			for _, a := range hearAll(t, h, onUMTS(gsmtap.FACH, frame, block[:])) {
				times[a.ID]++
			}
		}
		channel.Done(cbs.UMTSFrame(frame), true)
	}
	// It sleeps through a message that was in the last period too.
	if counts := h.Counts(); len(times) != 6 || times[1] > 2 || counts.Unannounced > 0 || counts.SlotsSlept < counts.SlotsRead {
		t.Errorf("heard %v, with %+v", times, counts)
	}
}

func FuzzUMTS(f *testing.F) {
	v := vectors.Read(f, umtsVectors)
	f.Add(v["rrc-sib5"], slices.Concat(v["fach-schedule"], v["fach-cbs"]), 8)
	f.Fuzz(func(t *testing.T, sib5, blocks []byte, step int) {
		h, frame := New(Options{DRX: step%3 == 0}), 2
		_, _ = h.Receive(onUMTS(gsmtap.SIB5, 0, sib5))
		for block := range slices.Chunk(blocks, 21) {
			alerts, _ := h.Receive(onUMTS(gsmtap.FACH, frame, block))
			for _, a := range alerts {
				if _, _ = a.Content(); a.Bearer != CTCH || len(a.Contents) > 1246 {
					t.Errorf("got %+v", a)
				}
			}
			frame += step
		}
	})
}
