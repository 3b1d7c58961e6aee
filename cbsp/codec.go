package cbsp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Dialect is a way of coding CBSP.
type Dialect uint8

const (
	// Standard splits the Repetition Period round a spare nibble
	// (TS 48.049 8.2.8). It reads one whose spare nibble is not zero as a plain
	// number, since nothing else can be meant.
	Standard Dialect = iota

	// Osmocom suits libosmocore. The Repetition Period is a plain number, KILL
	// COMPLETE always has a Cell List, an emergency write always has security
	// information, a lone failure of a CI or LAC is given twice, an undefined
	// Warning Period is read as the longest, and a KILL in no cell is for all.
	Osmocom
)

func (d Dialect) String() string {
	if d == Osmocom {
		return "osmocom"
	}
	return "standard"
}

// headerSize covers the type and a 24-bit length of what follows (TS 48.049 8.1).
const headerSize = 4

// maxMessage is the most octets in a message. The longest that the protocol can
// make, a reply with three full lists, is shorter.
const maxMessage = 200 << 10

// Encode returns the octets of m. It refuses a value or a list that the wire
// cannot hold.
func (d Dialect) Encode(m Message) ([]byte, error) {
	e := encoder{dialect: d, octets: append(make([]byte, 0, 64), byte(m.Type()), 0, 0, 0)}
	m.encode(&e)
	if e.err != nil {
		return nil, fmt.Errorf("%v: %w", m.Type(), e.err)
	}
	n := len(e.octets) - headerSize
	e.octets[1], e.octets[2], e.octets[3] = byte(n>>16), byte(n>>8), byte(n)
	return e.octets, nil
}

// Decode reads one whole message, and keeps no part of octets.
func (d Dialect) Decode(octets []byte) (Message, error) {
	m, _, fault := d.decode(octets)
	if fault != nil {
		return nil, fault
	}
	return m, nil
}

// decode also says which rule, if any, an accepted message bends.
func (d Dialect) decode(octets []byte) (m Message, bent string, fault *messageFault) {
	if len(octets) < headerSize || bodySize(octets) != len(octets)-headerSize {
		return nil, "", &messageFault{cause: ParameterValueInvalid, reason: "the header does not give the message's length"}
	}
	t := MessageType(octets[0])
	if !t.known() {
		return nil, "", &messageFault{cause: UnrecognisedMessage, reason: fmt.Sprintf("%v is unknown", t)}
	}
	dec := decoder{dialect: d}
	dec.split(octets[headerSize:])
	m = messageTypes[t].empty()
	m.decode(&dec)
	if dec.fault != nil {
		return nil, "", dec.describeFault(m)
	}
	dec.noteUnused()
	return m, dec.bent, nil
}

func bodySize(header []byte) int { return int(header[1])<<16 | int(header[2])<<8 | int(header[3]) }

// ReadMessage reads the octets of one message from a stream. Its memory grows
// with what arrives, not with what the header claims. A claim above 200 KiB is
// an error, after which the stream is out of step.
func ReadMessage(r io.Reader) ([]byte, error) {
	octets := make([]byte, headerSize, 2*bytes.MinRead)
	if _, err := io.ReadFull(r, octets); err != nil {
		return nil, err
	}
	size := bodySize(octets)
	if headerSize+size > maxMessage {
		t := MessageType(octets[0])
		return nil, &messageFault{
			cause:  BSCMemoryExceeded,
			reason: fmt.Sprintf("%v claims %d octets, and the limit is %d; does the peer speak CBSP?", t, headerSize+size, maxMessage),
			silent: t == TypeErrorIndication,
		}
	}
	message := bytes.NewBuffer(octets)
	_, err := io.CopyN(message, r, int64(size))
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return message.Bytes(), err
}
