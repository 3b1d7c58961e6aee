package umts

import (
	"net/netip"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/sabp"
)

// Use has a link tell the CBC from now on of each cell that fails or restarts.
func (r *RNC) Use(link Indicator) {
	r.Lock()
	defer r.Unlock()
	r.link = link
}

// Greet implements sabp.Handler.
func (r *RNC) Greet(cbc netip.Addr, areas []cbs.SAI, send func(...sabp.Message)) {
	r.Lock()
	defer r.Unlock()
	var cells []*cell
	for _, area := range areas {
		cells = append(cells, r.byArea[area])
	}
	send(indications(cbc, cells...)...)
}

func (r protocol) Indicate(indexes []hal.Cell) {
	if r.link == nil {
		return
	}
	for _, i := range indexes {
		c := r.cells[i]
		r.link.Indicate(c.area, func(cbc netip.Addr) sabp.Message { return indications(cbc, c)[0] })
	}
}

// indications are RESTART for the cells that work and FAILURE for the rest
// (TS 25.419 8.7, 8.8).
func indications(cbc netip.Addr, cells ...*cell) (messages []sabp.Message) {
	var kept, lost, failed []cbs.SAI
	for _, c := range cells {
		switch {
		case c.Fault() != nil:
			failed = append(failed, c.area)
		case c.IsLoadedBy(cbc.String()):
			kept = append(kept, c.area)
		default:
			lost = append(lost, c.area)
		}
	}
	if kept != nil {
		messages = append(messages, &sabp.Restart{Areas: kept, DataAvailable: true})
	}
	if lost != nil {
		messages = append(messages, &sabp.Restart{Areas: lost})
	}
	if failed != nil {
		messages = append(messages, &sabp.Failure{Areas: failed})
	}
	return messages
}
