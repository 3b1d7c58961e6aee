// Package vectors gives tests their inputs: reference encodings, and seeds.
package vectors

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"
)

// Read returns the encodings in a file by name. A line "# NAME: description"
// names the line of hex that follows it.
func Read(t testing.TB, path string) map[string][]byte {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	all, name := map[string][]byte{}, ""
	for line := range strings.Lines(string(text)) {
		if comment, ok := strings.CutPrefix(line, "# "); ok {
			name, _, _ = strings.Cut(comment, ":")
		} else if octets := Hex(t, line); len(octets) > 0 {
			all[name] = octets
		}
	}
	return all
}

// Hex decodes hex digits, with any white space among them.
func Hex(t testing.TB, digits string) []byte {
	t.Helper()
	octets, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
	if err != nil {
		t.Fatal(err)
	}
	return octets
}

// Pattern is what the files call PATTERN(n): octet i is i mod 251.
func Pattern(n int) []byte {
	octets := make([]byte, n)
	for i := range octets {
		octets[i] = byte(i % 251)
	}
	return octets
}

// Sentence is what Text says.
const Sentence = "Flood warning. Move to high ground now."

// Text is what the files call TEXT: Sentence as CB Data of one page.
func Text() []byte {
	return []byte("\x01\x46\xf6\xfb\x4d\x06\xdd\xc3\x72\x77\xda\x7d\x76\x81\x9a\x6f\x7b\x19\x44\x7f\x83" +
		"\xd0\xe9\x33\x1a\x74\x96\xbf\xeb\x6e\x32\xc8\xfd\xbe\xbb" +
		strings.Repeat("\x1a\x8d\x46\xa3\xd1\x68\x34", 6) + "\x1a\x8d\x46\xa3\xd1\x00\x23")
}
