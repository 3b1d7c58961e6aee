package text

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxFile is the size in octets of the largest file that Read accepts.
const MaxFile = 1 << 20

// Read reads a text file as any editor saves it: UTF-8, or UTF-16 or UTF-32 with
// a byte-order mark, with any kind of line end. Lines come back ending in LF, and
// without blank space after the last. A code page is refused, not guessed at.
func Read(r io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxFile+1))
	if err != nil {
		return "", err
	}
	if len(data) > MaxFile {
		return "", fmt.Errorf("it is larger than %d octets", MaxFile)
	}
	text := unixLines(strings.TrimLeft(string(toUTF8(data)), "\ufeff"))
	for i, line := range strings.Split(text, "\n") {
		if strings.Contains(line, "\x00") {
			return "", fmt.Errorf("line %d has a NUL, as UTF-16 without a byte-order mark would; save the file as UTF-8", i+1)
		}
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("line %d is not valid Unicode (%.60s); save the file as UTF-8", i+1, Printable(line))
		}
	}
	const endOfFile = "\x1a" // as DOS programs mark it
	return strings.TrimRight(text, " \t\n"+endOfFile), nil
}

// toUTF8 keeps what is invalid invalid.
func toUTF8(data []byte) []byte {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		mark := make([]byte, 4)
		if order.PutUint32(mark, 0xfeff); bytes.HasPrefix(data, mark) {
			return widen(data, 4, func(b []byte) rune { return rune(order.Uint32(b)) })
		}
		if order.PutUint16(mark, 0xfeff); bytes.HasPrefix(data, mark[:2]) {
			return widen(data, 2, func(b []byte) rune { return rune(order.Uint16(b)) })
		}
	}
	return data
}

func widen(data []byte, width int, unit func([]byte) rune) (out []byte) {
	const invalid = 0xff
	for ; len(data) >= width; data = data[width:] {
		r := unit(data)
		if utf16.IsSurrogate(r) && len(data) >= 2*width {
			if pair := utf16.DecodeRune(r, unit(data[width:])); pair != utf8.RuneError {
				r, data = pair, data[width:]
			}
		}
		if !utf8.ValidRune(r) {
			return append(out, invalid)
		}
		out = utf8.AppendRune(out, r)
	}
	if len(data) > 0 {
		return append(out, invalid)
	}
	return out
}
