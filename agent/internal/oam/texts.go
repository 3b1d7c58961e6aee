package oam

import (
	"hash/maphash"
	"sync"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// texts remembers the decoded contents of the last status, as the next one has
// much the same, and decoding them is most of the work of an answer.
type texts struct {
	mu      sync.Mutex
	decoded map[contentsKey]text.Content
}

type contentsKey struct {
	hash uint64
	dcs  uint8
}

var contentsSeed = maphash.MakeSeed()

// describe fills in what a person is to read of each broadcast.
func (t *texts) describe(broadcasts []report.Broadcast) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := t.decoded
	t.decoded = make(map[contentsKey]text.Content, len(before))
	for i := range broadcasts {
		b := &broadcasts[i]
		b.Title = text.Title(cbs.MessageID(b.ID))
		if len(b.Contents) == 0 {
			continue
		}
		key := contentsKey{maphash.Bytes(contentsSeed, b.Contents), b.DCS}
		c, ok := t.decoded[key]
		if !ok {
			c, ok = before[key]
		}
		if !ok {
			c, _ = text.DecodeCBData(cbs.DCS(b.DCS), b.Contents) // ill-formed contents come back as hex
		}
		t.decoded[key] = c
		b.Text, b.Coding, b.Language = c.Text, c.Coding.String(), c.Language
	}
}
