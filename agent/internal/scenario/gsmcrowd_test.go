package scenario

import (
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
)

// A crowd is handsets that follow the 2008 proposal in the first cell.
type crowd struct {
	handsets []*handset.Handset
	idle     int
	warned   map[cbs.Reference]int // of the idle ones
}

// crowd switches on a handset in each paging group, and one in a call.
func (g *gsmAir) gather(*args) {
	cell, blocks := g.settings.GSM.Cells[0], 9
	if cell.CCCH.Combined {
		blocks = 3
	}
	c := crowd{idle: cell.CCCH.Timeslots * (blocks - cell.CCCH.GrantBlocks) * cell.CCCH.Multiframes, warned: map[cbs.Reference]int{}}
	for imsi := range c.idle + 1 {
		c.handsets = append(c.handsets, handset.New(handset.Options{
			ARFCNs: []uint32{uint32(cell.ARFCN)}, Proposal: true, DRX: true, InCall: imsi == c.idle,
			PagingGroup: &handset.PagingGroup{IMSI: uint64(imsi), CCCH: cell.CCCH},
		}))
	}
	g.crowd = c
}

func (g *gsmAir) tellCrowd(datagram []byte) {
	for _, h := range g.crowd.handsets {
		alerts, err := h.Receive(datagram)
		if err != nil {
			g.Error(err)
		}
		for _, a := range alerts {
			if a.Primary != nil {
				continue
			}
			for i, page := range g.written[a.Reference].Pages {
				if !g.intact(page, a.Pages[i]) {
					g.Errorf("page %d of %v changed on its way by %s", i+1, a.Reference, a.Bearer)
				}
			}
			if a.Bearer == handset.SMS {
				g.notice("a handset in a call has " + short(a.Reference))
			} else if g.crowd.warned[a.Reference]++; g.crowd.warned[a.Reference] == g.crowd.idle {
				g.notice(fmt.Sprintf("all %d paging groups have %s", g.crowd.idle, short(a.Reference)))
			}
		}
	}
}
