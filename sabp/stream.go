package sabp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// maxMessage has room for a reply that names the most areas that a list can hold.
const maxMessage = 1 << 20

// ReadMessage cuts the next PDU from a TCP stream. SABP has no framing, so it goes
// by the PDU's own length, which above 16383 comes in fragments (X.691 11.9.3.8).
// It returns io.EOF only between messages. After any error the stream is of no use.
func ReadMessage(stream io.Reader) ([]byte, error) {
	const fragment = 16384
	var pdu bytes.Buffer
	// take reads n octets, and returns the last. Memory grows with what has come.
	take := func(n int) (last int, err error) {
		if pdu.Len()+n > maxMessage {
			return 0, notAPDU(fmt.Errorf("it is longer than %d octets", maxMessage))
		}
		if _, err = io.CopyN(&pdu, stream, int64(n)); errors.Is(err, io.EOF) && pdu.Len() > 0 {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return 0, err
		}
		return int(pdu.Bytes()[pdu.Len()-1]), nil
	}

	// Without this check, the text of another protocol would pass for a length.
	kind, err := take(1)
	if err == nil && kind != 0x00 && kind != 0x20 && kind != 0x40 {
		err = notAPDU(fmt.Errorf("it starts with 0x%02x", kind))
	}
	if err == nil {
		_, err = take(2)
	}
	for more := true; more && err == nil; {
		var n, low int
		switch n, err = take(1); {
		case n < 0x80:
			more = false
		case n < 0xc0:
			low, err = take(1)
			n, more = n&0x3f<<8|low, false
		case n >= 0xc1 && n <= 0xc4:
			n = n & 0x3f * fragment
		default:
			err = notAPDU(fmt.Errorf("a length starts with 0x%02x", n))
		}
		if err == nil {
			_, err = take(n)
		}
	}
	if err != nil {
		return nil, err
	}
	return pdu.Bytes(), nil
}
