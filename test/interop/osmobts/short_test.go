//go:build interop

package osmobts

import (
	"bytes"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

func testShortPages(s *site) {
	s.gsm = "  short_pages: true\n"
	s.start("")
	began, want := time.Now(), map[*cbsp.WriteReplace]string{}
	for length, types := range map[uint8]string{16: "302f2f2f", 17: "20312f2f", 60: "2021322f", 61: "20212233"} {
		w := newPage(cbs.MessageID(length), cbs.Channel(length%2), cbs.Normal, 2, 0)
		w.CBS.Pages[0].Length, want[w] = length, types
		s.do(w)
	}
	for w, want := range want {
		first, page := s.await(began, airlog.StartOf(reference(w))), w.CBS.Pages[0]
		var types, octets []byte
		for i := range uint32(4) {
			block := s.await(began, func(d airlog.Datagram) bool {
				return d.Channel == gsmtap.CBCH && d.Frame == first.Frame+i*cbs.Multiframe
			}).Payload
			types, octets = append(types, block[0]), append(octets, block[1:]...)
		}
		if fmt.Sprintf("%x", types) != want || !bytes.HasPrefix(octets[6:], page.Content[:page.Length]) {
			s.t.Errorf("%d octets went as %x in the blocks %x, want %s", page.Length, octets, types, want)
		}
		for w.CBS.Channel == cbs.Basic && s.count(w) == 0 {
			s.awaitSlots(1)
		}
	}
	s.expectBSCUndisturbed()
}
