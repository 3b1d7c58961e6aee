//go:build interop

package osmobts

import (
	"bytes"
	"net"
	"time"

	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

// More GSMTAP channels.
const (
	rach   gsmtap.Channel = 0x0103
	sdcch4 gsmtap.Channel = 0x0107
	uplink                = 0x4000
)

// testCall plays a handset that gets a channel from the real BSC, through the agent,
// and then reads the LAPDm frames that the real BTS makes of the agent's message.
func testCall(s *site) {
	s.start("")
	warning := newWarning(0x3000)
	s.do(warning)
	conn, err := net.Dial("udp", s.Uplink())
	s.must(err)
	defer conn.Close()
	send := func(channel gsmtap.Channel, subSlot uint8, payload []byte) {
		now := s.await(time.Now(), func(airlog.Datagram) bool { return true })
		datagram := gsmtap.Header{Channel: channel, ARFCN: 870 | uplink, Frame: now.Frame, SubSlot: subSlot}.Append(nil, payload)
		datagram[6] = 63 // the signal level: the BTS ignores a weak burst
		_, err := conn.Write(datagram)
		s.must(err)
	}

	from := time.Now()
	send(rach, 0, []byte{0x03}) // a CHANNEL REQUEST
	assignment := s.await(from, func(d airlog.Datagram) bool { return bytes.HasPrefix(d.Payload[1:], []byte{0x06, 0x3f}) })
	subSlot := assignment.Payload[4] >> 3 & 3
	sendLAPDm := func(frame ...byte) {
		send(sdcch4, subSlot, append(frame, bytes.Repeat([]byte{0x2b}, 23-len(frame))...))
	}

	// A SABM, and an RR for each I frame (TS 44.006). The SABM asks for nothing, or a
	// BSC that has no MSC would release the channel at once.
	sendLAPDm(0x01, 0x3f, 0x01)
	var message []byte
	for n, more := byte(0), true; more; n++ {
		frame := s.await(from, func(d airlog.Datagram) bool {
			return d.Channel == sdcch4 && d.SubSlot == subSlot && d.Payload[0] == 0x03 && d.Payload[1]&0x0f == n<<1
		}).Payload
		message, more = append(message, frame[3:3+frame[2]>>2]...), frame[2]&2 != 0
		sendLAPDm(0x03, (n+1)<<5|0x01, 0x01)
	}
	if want := append([]byte{0x06, 0x38, 0x01, 0x38}, notification(warning)...); !bytes.Equal(message, want) {
		s.t.Errorf("the handset got\n%x, want\n%x", message, want)
	}
	s.expectBSCUndisturbed()
}
