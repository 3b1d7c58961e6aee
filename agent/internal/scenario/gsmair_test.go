package scenario

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// gsmAir shows what a handset reads, slot by slot. It fails the test if any octet
// differs from what was written.
type gsmAir struct {
	*player
	handset   *handset.Handset
	written   map[cbs.Reference]*cbsp.CBS
	primaries map[cbs.Reference]cbs.Primary

	rows    map[string]map[int]string // by channel, then by slot
	from    int                       // the first slot not yet shown
	notices []string
	types   []string // the first octet of each block
	crowd   crowd
}

func newGSMAir(p *player) *gsmAir {
	g := &gsmAir{
		player: p, rows: map[string]map[int]string{},
		written: map[cbs.Reference]*cbsp.CBS{}, primaries: map[cbs.Reference]cbs.Primary{},
	}
	g.handset = handset.New(handset.Options{OnSlot: g.read})
	return g
}

func (g *gsmAir) mark(arfcn uint32, channel string, frame cbs.GSMFrame, word string) {
	row := fmt.Sprintf("cell %d %s:", arfcn, channel)
	if g.rows[row] == nil {
		g.rows[row] = map[int]string{}
	}
	g.rows[row][frame.Sub(firstGSM)/cbs.SlotFrames] = word
}

func (g *gsmAir) receive(datagram []byte) {
	switch h, block, _ := gsmtap.Parse(datagram); h.Channel {
	case gsmtap.CBCH:
		g.types = append(g.types, fmt.Sprintf("%02x", block[0]))
	case gsmtap.PCH:
		if block[3]&3 == 3 {
			g.mark(uint32(h.ARFCN), "page mode", cbs.GSMFrame(h.Frame), "same")
		}
		if block[7] != 0x2b {
			g.mark(uint32(h.ARFCN), "paging", cbs.GSMFrame(h.Frame), fmt.Sprint("PNI", block[8]>>7))
		}
	case gsmtap.SACCH:
		g.mark(uint32(h.ARFCN), "SACCH", cbs.GSMFrame(h.Frame), "SMS")
	case gsmtap.SDCCH:
		g.notice(fmt.Sprintf("cell %d tells handsets in a call", h.ARFCN))
	}
	g.tellCrowd(datagram)
	alerts, err := g.handset.Receive(datagram)
	if err != nil {
		g.Error(err)
	}
	for _, a := range alerts {
		if a.Primary != nil {
			if a.Primary.Octets() != g.primaries[a.Reference].Octets() {
				g.Errorf("%v changed on its way", a.Reference)
			}
			g.notice(fmt.Sprintf("a handset shows %s: %v", short(a.Reference), a.Primary.Type))
		}
	}
}

func (g *gsmAir) notice(line string) {
	if !slices.Contains(g.notices, line) {
		g.notices = append(g.notices, line)
	}
}

func (g *gsmAir) read(s handset.Slot) {
	if s.Schedule != nil {
		g.mark(s.Cell.ARFCN, s.Channel.String(), s.Frame, "["+s.Schedule.String()+"]")
		return
	}
	p, word := s.Page, short(s.Page.Reference)
	if w := g.written[p.Reference]; w == nil || w.DCS != p.DCS || len(w.Pages) != p.Total || !g.intact(w.Pages[p.Number-1], p.Page) {
		g.Errorf("page %d of %v changed on its way", p.Number, p.Reference)
	}
	if p.Total > 1 {
		word += fmt.Sprint(".", p.Number)
	}
	g.mark(s.Cell.ARFCN, s.Channel.String(), s.Frame, word)
}

// intact wants the padding too, unless the settings let a page end early.
func (g *gsmAir) intact(written, read cbs.Page) bool {
	if !g.settings.GSM.ShortPages {
		return written.Content == read.Content
	}
	return read.Length >= written.Length && slices.Equal(written.Content[:read.Length], read.Content[:read.Length])
}

// pass runs to the end of the nth slot from now, and returns the next one's number.
func (g *gsmAir) pass(slots int) (end int) {
	end = gsmFrames(g.now())/cbs.SlotFrames + slots
	g.advance(cbs.GSMDuration(int64(end*cbs.SlotFrames)) - g.now())
	return end
}

// run SLOTS [quietly] shows each slot since the last run: a message and its page,
// a Schedule Message in brackets (see handset.Schedule), or "." for none.
func (g *gsmAir) run(a *args) {
	end := g.pass(a.parse(a.next()))
	if !a.flag("quietly") {
		for _, row := range slices.Sorted(maps.Keys(g.rows)) {
			words := slices.Repeat([]string{"."}, end-g.from)
			for slot, word := range g.rows[row] {
				words[slot-g.from] = word
			}
			g.printf("%s %s", row, strings.Join(words, " "))
		}
		if len(g.rows) == 0 {
			g.printf("silence")
		}
		g.out = append(g.out, g.notices...)
	}
	clear(g.rows)
	g.from, g.notices, g.types = end, nil, nil
	if c := g.handset.Counts(); c.StalePNI > 0 {
		g.Errorf("a primary notification changed under one PNI")
	}
}

// blocks shows the type octets of the next slot's CBCH blocks.
func (g *gsmAir) blocks(*args) {
	g.types = nil
	g.pass(1)
	g.printf("%s", strings.Join(g.types, " "))
}
