package osmocom

import (
	"bytes"
	"context"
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

// Call is a handset on a dedicated channel, which speaks just enough LAPDm (TS 44.006)
// to be sent messages.
type Call struct {
	net.Conn
	air     *airlog.Log
	subSlot uint8
	read    time.Time // how far it has heard the air
	next    byte      // the number of the I frame that is due
}

// Dial asks a site's BSC for a channel, and opens the main link on it.
func Dial(ctx context.Context, s *Site, air *airlog.Log) (c *Call, err error) {
	c = &Call{air: air, read: time.Now()}
	if c.Conn, err = net.Dial("udp", s.Uplink()); err != nil {
		return nil, err
	}
	if err := c.send(ctx, rach, []byte{0x03}); err != nil { // a CHANNEL REQUEST
		return nil, err
	}
	assignment, err := air.Await(ctx, c.read, func(d airlog.Datagram) bool { return bytes.HasPrefix(d.Payload[1:], []byte{0x06, 0x3f}) })
	if err != nil {
		return nil, err
	}
	c.subSlot = assignment.Payload[4] >> 3 & 3
	// The SABM asks for nothing, or a BSC that has no MSC would release the channel at once.
	return c, c.sendLAPDm(ctx, 0x01, 0x3f, 0x01)
}

// Receive waits for the next message, and answers each of its I frames with an RR.
func (c *Call) Receive(ctx context.Context) (message []byte, err error) {
	for more := true; more && err == nil; {
		var d airlog.Datagram
		if d, err = c.air.Await(ctx, c.read, func(d airlog.Datagram) bool {
			return d.Channel == sdcch4 && d.SubSlot == c.subSlot && d.Payload[0] == 0x03 && d.Payload[1]&0x0f == c.next<<1
		}); err != nil {
			return nil, err
		}
		frame := d.Payload
		message, more = append(message, frame[3:3+frame[2]>>2]...), frame[2]&2 != 0
		c.read, c.next = d.At, (c.next+1)%8
		err = c.sendLAPDm(ctx, 0x03, c.next<<5|0x01, 0x01)
	}
	return message, err
}

func (c *Call) sendLAPDm(ctx context.Context, frame ...byte) error {
	return c.send(ctx, sdcch4, append(frame, bytes.Repeat([]byte{0x2b}, 23-len(frame))...))
}

func (c *Call) send(ctx context.Context, channel gsmtap.Channel, payload []byte) error {
	now, err := c.air.Await(ctx, time.Now(), func(airlog.Datagram) bool { return true })
	if err != nil {
		return err
	}
	datagram := gsmtap.Header{Channel: channel, ARFCN: 870 | uplink, Frame: now.Frame, SubSlot: c.subSlot}.Append(nil, payload)
	datagram[6] = 63 // the signal level: the BTS ignores a weak burst
	_, err = c.Write(datagram)
	return err
}
