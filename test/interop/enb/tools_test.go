//go:build interop

// Package enb tests the library for eNB stacks: its RRC code against srsENB's
// messages and Wireshark, and the whole of it in a model stack, with the agent.
package enb

import (
	"bytes"
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

const (
	library = "../../../boards/enb"

	addressSanitizer = "-fsanitize=address,undefined -fno-sanitize-recover=all"
	threadSanitizer  = "-fsanitize=thread"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func command(t testing.TB, tool string, args ...string) *exec.Cmd {
	cmd := exec.Command(rigtest.Tool(t, tool), args...)
	cmd.Env = append(os.Environ(), "ASAN_OPTIONS=detect_leaks=0") // which needs ptrace
	return cmd
}

// run returns what a tool prints for the given input.
func run(t testing.TB, input, tool string, args ...string) string {
	t.Helper()
	var complaints bytes.Buffer
	cmd := command(t, tool, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", tool, strings.Join(args, " "), err, &complaints)
	}
	return string(out)
}

// compile builds a program from C files and flags, and returns its path.
func compile(t testing.TB, args string) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), "program")
	run(t, "", "gcc", append(strings.Fields("-std=c99 -pedantic -Wall -Wextra -Werror -g -I "+library+" "+args), "-o", out)...)
	return out
}

// A dissection is the lines that tshark shows for one RRC message.
type dissection []string

// values returns the first word of each field of that name.
func (d dissection) values(name string) (all []string) {
	for _, line := range d {
		if value, ok := strings.CutPrefix(line, name+": "); ok {
			all = append(all, strings.Fields(value)[0])
		}
	}
	return all
}

// sound reports whether tshark has no complaint. It remarks on every warning
// indication, on a change of system information, and on extensions beyond its release.
func (d dissection) sound() bool {
	remark := []string{"Indication!]", "SIBs changing", "unknown sequence extension]", "Choice no."}
	return len(d) > 0 && !slices.ContainsFunc(d, func(line string) bool {
		return strings.Contains(line, "Malformed") || strings.HasPrefix(line, "[Dissector bug") ||
			strings.HasPrefix(line, "[Expert Info") && !slices.ContainsFunc(remark, func(r string) bool { return strings.Contains(line, r) })
	})
}

// skimmed reports whether tshark met an extension of a kind whose length or number
// it does not check.
func (d dissection) skimmed() bool {
	return slices.ContainsFunc(d, laterExtension.MatchString)
}

var laterExtension = regexp.MustCompile(`unknown sequence extension|Choice no\.|^SIB-Type: .*\((1[6-9]|[2-9]\d|\d{3,})\)`)

// bitMask is how tshark shows where in its octets a field lies.
var bitMask = regexp.MustCompile(`^\s*([01.]{4} +)*`)

// dissect has tshark read GSMTAP datagrams.
func dissect(t *testing.T, datagrams [][]byte, flags ...string) []dissection {
	t.Helper()
	const ipv4, udp = 228, 17
	capture, _ := binary.Append(nil, binary.BigEndian, []uint32{0xa1b2c3d4, 2<<16 | 4, 0, 0, 1 << 16, ipv4})
	for _, d := range datagrams {
		n := uint32(len(d))
		capture, _ = binary.Append(capture, binary.BigEndian, []uint32{
			0, 0, 28 + n, 28 + n,
			0x45<<24 | (28 + n), 0, 64<<24 | udp<<16, 0x7f000001, 0x7f000001,
			gsmtap.Port<<16 | gsmtap.Port, (8 + n) << 16,
		})
		capture = append(capture, d...)
	}
	path := filepath.Join(t.TempDir(), "air.pcap")
	must(t, os.WriteFile(path, capture, 0o600))

	var all []dissection
	for line := range strings.Lines(run(t, "", "tshark", append(flags, "-n", "-r", path, "-O", "lte_rrc")...)) {
		if strings.HasPrefix(line, "Frame ") {
			all = append(all, nil)
		} else if line[0] == ' ' || line[0] == '[' {
			all[len(all)-1] = append(all[len(all)-1], strings.TrimSpace(bitMask.ReplaceAllString(line, "")))
		}
	}
	if len(all) != len(datagrams) {
		t.Fatalf("tshark read %d of %d messages", len(all), len(datagrams))
	}
	return all
}
