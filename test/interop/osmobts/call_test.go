//go:build interop

package osmobts

import (
	"bytes"

	"github.com/tocsin/tocsin/test/internal/osmocom"
)

// testCall has a handset get a channel from the real BSC, through the agent, and then
// read what the real BTS makes of the agent's message.
func testCall(s *site) {
	s.start("")
	warning := newWarning(0x3000)
	s.do(warning)
	call, err := osmocom.Dial(s.ctx, &s.Site, s.air)
	s.must(err)
	defer call.Close()
	message, err := call.Receive(s.ctx)
	s.must(err)
	if want := append([]byte{0x06, 0x38, 0x01, 0x38}, notification(warning)...); !bytes.Equal(message, want) {
		s.t.Errorf("the handset got\n%x, want\n%x", message, want)
	}
	s.expectBSCUndisturbed()
}
