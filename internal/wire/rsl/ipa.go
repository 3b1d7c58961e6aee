// Package rsl reads and writes the few Radio Signalling Link messages (TS 48.058)
// that cell broadcast needs, and the IPA framing that carries them over TCP.
package rsl

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Stream says what a frame carries. For RSL it is the TRX's terminal endpoint
// identifier.
type Stream uint8

// ccm is the stream that manages the connection itself.
const ccm Stream = 0xfe

// IsRSL reports whether the stream is a terminal endpoint identifier.
func (s Stream) IsRSL() bool { return s <= 0x7f }

// Frame is a 16-bit length, a Stream and a payload of that length.
type Frame []byte

const frameHeader = 3

// NewFrame frames a payload.
func NewFrame(s Stream, payload []byte) Frame {
	return append(Frame{byte(len(payload) >> 8), byte(len(payload)), byte(s)}, payload...)
}

// ReadFrame reads one frame into buf, which grows only with what arrives.
func ReadFrame(r io.Reader, buf *bytes.Buffer) (Frame, error) {
	buf.Reset()
	if _, err := io.CopyN(buf, r, frameHeader); err != nil {
		return nil, err
	}
	_, err := io.CopyN(buf, r, int64(binary.BigEndian.Uint16(buf.Bytes())))
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return buf.Bytes(), err
}

// Stream is the frame's stream.
func (f Frame) Stream() Stream { return Stream(f[2]) }

// Message is the frame's RSL message, or nil if it holds none.
func (f Frame) Message() Message {
	if !f.Stream().IsRSL() || len(f) < frameHeader+messageHeader {
		return nil
	}
	return Message(f[frameHeader:])
}

// Unit is how a TRX names itself.
type Unit struct{ Site, BTS, TRX uint16 }

func (u Unit) String() string { return fmt.Sprintf("%d/%d/%d", u.Site, u.BTS, u.TRX) }

// Unit reads the unit id of an identity response.
func (f Frame) Unit() (u Unit, ok bool) {
	const identityResponse, unitTag = 0x05, 0x08
	b, ok := bytes.CutPrefix(f[frameHeader:], []byte{identityResponse})
	if !ok || f.Stream() != ccm {
		return Unit{}, false
	}
	// Each field is a 16-bit length, then a tag and text of that length together.
	for len(b) > 2 {
		size := int(binary.BigEndian.Uint16(b))
		if b = b[2:]; size == 0 || size > len(b) {
			break
		}
		if b[0] == unitTag {
			return parseUnit(string(bytes.TrimRight(b[1:size], "\x00")))
		}
		b = b[size:]
	}
	return Unit{}, false
}

func parseUnit(s string) (u Unit, ok bool) {
	parts := strings.Split(s, "/")
	if len(parts) != 3 {
		return Unit{}, false
	}
	for i, field := range []*uint16{&u.Site, &u.BTS, &u.TRX} {
		n, err := strconv.ParseUint(parts[i], 10, 16)
		if err != nil {
			return Unit{}, false
		}
		*field = uint16(n)
	}
	return u, true
}
