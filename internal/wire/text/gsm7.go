package text

import (
	"slices"
	"strings"
)

const (
	cr     = 0x0d // pads a page in either alphabet (TS 23.038 6.1.2.2)
	escape = 0x1b
)

// basic is the GSM 7-bit default alphabet (TS 23.038 6.2.1). The escape's place
// holds the space that a handset shows for an escape it cannot follow.
var basic = []rune("@£$¥èéùìòÇ\nØø\rÅå" + "Δ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ" +
	" !\"#¤%&'()*+,-./" + "0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNO" + "PQRSTUVWXYZÄÖÑÜ§" +
	"¿abcdefghijklmno" + "pqrstuvwxyzäöñüà")

// extension is the table that follows an escape (TS 23.038 6.2.1.1).
var extension = [128]rune{
	0x0a: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2f: '\\',
	0x3c: '[', 0x3d: '~', 0x3e: ']', 0x40: '|', 0x65: '€',
}

// septetsOf is nil for a character that the alphabet lacks.
func septetsOf(r rune) []uint16 {
	if r == ' ' {
		return []uint16{' '}
	}
	if i := slices.Index(basic, r); i >= 0 {
		return []uint16{uint16(i)}
	}
	if i := slices.Index(extension[:], r); r != 0 && i >= 0 {
		return []uint16{escape, uint16(i)}
	}
	return nil
}

func gsm7String(septets []uint16) string {
	var s strings.Builder
	for i := 0; i < len(septets); i++ {
		if septets[i] == escape && i+1 < len(septets) {
			i++
			if r := extension[septets[i]]; r != 0 {
				s.WriteRune(r)
				continue
			}
		}
		s.WriteRune(basic[septets[i]])
	}
	return s.String()
}

// pack fills zeroed octets with septets, low bit first (TS 23.038 6.1.2.2.1).
func pack(octets []byte, septets []uint16) {
	for i, septet := range septets {
		at, wide := i*7/8, septet<<(i*7%8)
		octets[at] |= byte(wide)
		if wide > 0xff {
			octets[at+1] |= byte(wide >> 8)
		}
	}
}

func unpack(octets []byte) []uint16 {
	septets := make([]uint16, len(octets)*8/7)
	for i := range septets {
		at := i * 7 / 8
		wide := uint16(octets[at])
		if at+1 < len(octets) {
			wide |= uint16(octets[at+1]) << 8
		}
		septets[i] = wide >> (i * 7 % 8) & 0x7f
	}
	return septets
}
