package ran

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/cbs"
)

// SetReachable says whether any link to the core network is up. At first none is.
func (n *Node) SetReachable(reachable bool) {
	if reachable == n.IsReachable() {
		return
	}
	n.sweep()
	n.unattended, n.abandoned = 0, false
	if !reachable {
		n.unattended = n.Store.Now()
	}
	n.saveState()
}

// IsReachable reports what SetReachable last said.
func (n *Node) IsReachable() bool { return n.unattended == 0 }

// endUnattended ends the warnings that nobody has been able to cancel for too
// long. Until then they carry on, since disasters cut backhaul.
func (n *Node) endUnattended() {
	if n.abandoned || n.unattendedLimit == 0 || n.Store.Now()-n.unattended < n.unattendedLimit {
		return
	}
	n.abandoned = true
	why := fmt.Sprint("there was no link to the core network for ", n.unattendedLimit)
	for _, c := range n.cells {
		if n.expire(c, why, func(key Key) bool { return key.ID.Rank() > cbs.Ordinary }) {
			n.Doubt(c) // the CBC will take the cell for empty, and kill nothing that is left
			n.Save()
			// A CBC that connects over SABP is told only of what has been indicated.
			if c.fault == nil {
				n.indicate(c)
			}
		}
	}
}

// "Data lost".
//
// CBSP and SABP tell a CBC whether a cell has kept its messages. A cell says that
// it has not until that very CBC has written or reset. So neither a standby's
// query, nor a port scan, nor a second crash swallows the news.

// AnyCBC stands for them all, where the store does not say which it was.
const AnyCBC = "*"

// maxCBCs is the most CBCs that a cell remembers. One that it forgets reloads.
const maxCBCs = 8

// cbcAt names the CBC at ADDRESS or "NAME (ADDRESS)". Its port changes with each
// connection.
func cbcAt(peer string) string {
	if address, err := netip.ParseAddrPort(strings.TrimSuffix(peer[strings.LastIndexByte(peer, '(')+1:], ")")); err == nil {
		return address.Addr().String()
	}
	return peer
}

// IsLoadedBy reports whether the cell has all that a CBC has written in it.
func (c *Cell) IsLoadedBy(peer string) bool {
	return slices.Contains(c.loadedBy, cbcAt(peer)) || slices.Contains(c.loadedBy, AnyCBC)
}

// Lose makes a cell say that its data was lost.
func (n *Node) Lose(c *Cell) {
	n.unsaved = n.unsaved || len(c.loadedBy) > 0
	c.loadedBy = nil
}

// Wrote takes a write or a reset as proof that a CBC has read what each working
// cell last told it.
func (n *Node) Wrote(peer string) {
	cbc := cbcAt(peer)
	for _, c := range n.cells {
		if c.fault == nil {
			n.NoteLoaded(c, cbc)
		}
	}
}

// NoteLoaded is Wrote for one cell.
func (n *Node) NoteLoaded(c *Cell, cbc string) {
	if !slices.Contains(c.loadedBy, cbc) {
		c.loadedBy, n.unsaved = append(c.loadedBy[max(0, len(c.loadedBy)+1-maxCBCs):], cbc), true
	}
}
