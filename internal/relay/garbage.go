package relay

import "sync/atomic"

const (
	// Go lets a heap grow by 1 MiB between collections, whatever GOGC says, and that is
	// a third of a relay's memory.
	collectEvery = 192 << 10
	// garbagePerMessage is about what forwarding leaves behind, besides the copies.
	garbagePerMessage = 768
)

// garbage estimates what has been allocated since a collection was last asked for.
type garbage struct {
	octets atomic.Int64
	due    chan struct{}
}

// add counts a message on a link with so many pairs. More pairs make a collection
// longer, so it is asked for less often. A nil garbage counts nothing.
func (g *garbage) add(size, pairs int) {
	if g != nil && g.octets.Add(int64((garbagePerMessage+2*size)/(1+pairs/8))) > collectEvery {
		g.octets.Store(0)
		select {
		case g.due <- struct{}{}:
		default:
		}
	}
}

// CollectionDue signals when a process that does nothing but relay should collect its
// garbage, to stay small.
func (r *Relay) CollectionDue() <-chan struct{} { return r.garbage.due }
