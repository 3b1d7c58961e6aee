package modemwire

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// messageHeader is a message's type and the length of its body.
const messageHeader = 3

// Why a message cannot be read.
var (
	ErrUnknown = errors.New("its type is unknown")
	ErrInvalid = errors.New("it is too short, or a field is out of range")
)

// Decoder reads messages. It keeps one of each type, so that it does not allocate.
type Decoder struct {
	codec codec
	known map[Type]Message
}

// Next reads the first message of a payload, which is good until the next call.
// After an error, rest is still where any further messages are.
func (d *Decoder) Next(payload []byte) (m Message, rest []byte, err error) {
	t := Type(payload[0])
	if len(payload) < messageHeader || int(binary.BigEndian.Uint16(payload[1:])) > len(payload)-messageHeader {
		return nil, nil, fmt.Errorf("message %v: %w", t, ErrInvalid)
	}
	end := messageHeader + int(binary.BigEndian.Uint16(payload[1:]))
	if d.known == nil {
		d.known = map[Type]Message{}
		for _, m := range allMessages() {
			d.known[m.Type()] = m
		}
	}
	if m = d.known[t]; m == nil {
		return nil, payload[end:], fmt.Errorf("message %v: %w", t, ErrUnknown)
	}
	// Octets after the known fields are a later version's, and are ignored.
	d.codec = codec{octets: payload[messageHeader:end], reading: true}
	if m.fields(&d.codec); d.codec.invalid {
		return nil, payload[end:], fmt.Errorf("message %v: %w", t, ErrInvalid)
	}
	return m, payload[end:], nil
}

// codec reads or writes fields, so that a message states its layout once.
type codec struct {
	octets  []byte
	reading bool
	invalid bool
}

func (c *codec) require(ok bool) { c.invalid = c.invalid || !ok }

func (c *codec) array(field []byte) {
	if !c.reading {
		c.octets = append(c.octets, field...)
		return
	}
	n := copy(field, c.octets)
	c.octets = c.octets[n:]
	c.require(n == len(field))
}

// number is a big-endian field of the given size.
func number[T ~int | ~uint8 | ~uint16 | ~uint32](c *codec, size int, field *T) {
	var octets [4]byte
	if !c.reading {
		binary.BigEndian.PutUint32(octets[:], uint32(*field))
	}
	c.array(octets[len(octets)-size:])
	if c.reading {
		*field = T(binary.BigEndian.Uint32(octets[:]))
	}
}

func (c *codec) flag(field *bool) {
	var octet uint8
	if *field {
		octet = 1
	}
	number(c, 1, &octet)
	c.require(octet <= 1)
	if c.reading {
		*field = octet == 1
	}
}

// counted is a length of the given size, and then so many octets. When read, they
// share the payload's memory.
func (c *codec) counted(size int, field *[]byte, most int) {
	n := len(*field)
	number(c, size, &n)
	if !c.reading {
		c.array(*field)
	} else if c.require(n <= most && n <= len(c.octets)); !c.invalid {
		*field, c.octets = c.octets[:n], c.octets[n:]
	}
}
