package relay

import (
	"encoding/hex"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// FuzzFilters shows any message to each filter, from both sides. A panic here would
// end the cell's calls.
func FuzzFilters(f *testing.F) {
	for _, seed := range []string{s1SetupRequest, s1SetupResponse, s1Write, "0001000100", "0c1e01302d02", "101c1a01622602ffff", "0c1101801e04"} {
		f.Add(unhex(seed), uint8(20))
	}
	f.Fuzz(func(t *testing.T, data []byte, ppid uint8) {
		if len(data) == 0 || len(data) > 0xffff {
			return
		}
		for kind := range kinds {
			withSite(t, kind, func(s *site) {
				m := sctp.Message{PPID: uint32(ppid), Data: data}
				if kind == RSL {
					s.stack.say(unitID)
					m.Data = unhex(ipa(hex.EncodeToString(data)))
				}
				s.agent()
				s.mu.Lock()
				filter := s.pairs[0].filter
				filter.sent(m)
				for _, side := range []Side{Stack, Core} {
					filter.pass(&frame{side: side, pair: s.pairs[0].id, at: time.Now(), Message: m})
				}
				filter.yields(m)
				s.mu.Unlock()
				s.stack.forget()
				if s.stack.ctx.Err() != nil || s.core.ctx.Err() != nil {
					t.Errorf("the message has ended the %s link", kind)
				}
			})
		}
	})
}
