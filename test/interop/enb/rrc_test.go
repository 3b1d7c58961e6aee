//go:build interop

package enb

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

func compileRRC(t *testing.T, main string) string {
	return compile(t, "-O1 "+addressSanitizer+" testdata/"+main+" "+library+"/tocsin_rrc.c "+library+"/tocsin_sib1_extensions.c")
}

func allVectors(t testing.TB) map[string][]byte {
	all := vectors.Read(t, "testdata/srsenb.txt")
	maps.Copy(all, vectors.Read(t, "testdata/extended.txt"))
	return all
}

func vector(t testing.TB, name string) []byte { return allVectors(t)[name] }

// ownMessages returns the vectors of a kind, such as "sib1", as stacks encode them.
func ownMessages(t *testing.T, kind string) (messages [][]byte) {
	all := allVectors(t)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if strings.HasPrefix(name, "own-"+kind) {
			messages = append(messages, all[name])
		}
	}
	return messages
}

func TestTheRRCCode(t *testing.T) {
	t.Parallel()
	filter := compileRRC(t, "rrc.c")
	t.Run("gives what srsUE heard", func(t *testing.T) { matchSRS(t, filter) })
	t.Run("refuses what it cannot change", func(t *testing.T) { refuse(t, filter) })
	t.Run("finds the lists in SIB1's extensions", func(t *testing.T) { findLists(t, filter) })
	for _, m := range []message{sib1, sib2, paging} {
		t.Run("agrees with tshark on "+m.kind, func(t *testing.T) {
			own := ownMessages(t, m.kind)
			judged := m.judge(t, filter, append(own, mutants(own, 600)...), len(own))
			if t.Logf("tshark could judge %d", judged); judged < 200 {
				t.Error("which is too few")
			}
		})
	}
}

func matchSRS(t *testing.T, filter string) {
	srs := vectors.Read(t, "testdata/srsenb.txt")
	requests := map[string]string{
		"listed-a1": "8 12 0 0", "listed-a2": "8 10 11 0", "listed-a3": "8 10 0 0",
		"listed-a4": "8 10 11 12", "listed-a5": "8 10 0 12", "listed-a6": "8 0 0 12",
		"listed-b1": "8 10 11 0", "listed-b2": "8 10 0 0", "listed-b3": "8 10 12 0",
		"listed-c1": "16 10 11 0", "listed-c2": "16 10 11 12", "listed-c3": "16 10 0 12", "listed-c4": "16 10 0 0",
	}
	for name, list := range requests {
		requests[name] = fmt.Sprintf("sib1 %s %x", list, srs["own-sib1-"+name[7:8]])
	}
	for _, n := range "0123" {
		for i, flags := range []string{"etws", "cmas", "etws-cmas"} {
			requests[fmt.Sprintf("paging-%c-%s", n, flags)] = fmt.Sprintf("paging %d %x", i+1, srs["own-paging-"+string(n)])
		}
	}
	for name, want := range srs {
		if len(want) > 0 && !strings.HasPrefix(name, "own-") {
			got := vectors.Hex(t, strings.Fields(run(t, requests[name]+"\n", filter))[0])
			if !bytes.HasPrefix(want, got) || len(bytes.Trim(want[len(got):], "\x00")) > 0 {
				t.Errorf("%s: got %x, want %x", name, got, want)
			}
		}
	}
}

func refuse(t *testing.T, filter string) {
	srs := vectors.Read(t, "testdata/srsenb.txt")
	extended := vector(t, "own-sib1-extended")
	for what, request := range map[string]string{
		"no SIB1":                     "sib1 8 10 0 0 ",
		"SIB2 for SIB1":               fmt.Sprintf("sib1 8 10 0 0 %x", srs["own-sib2-a"]),
		"a SIB1 cut short":            fmt.Sprintf("sib1 8 10 0 0 %x", srs["own-sib1-a"][:14]),
		"a SIB1 that lists SIB12":     fmt.Sprintf("sib1 8 10 0 0 %x", srs["listed-a1"]),
		"a SIB1 with no room to grow": fmt.Sprintf("sib1 8 10 0 0 %x%x", extended, make([]byte, 273-len(extended))),
		"SIB1 for SIB2":               fmt.Sprintf("sib2 %x", srs["own-sib1-a"]),
		"a SIB2 cut short":            fmt.Sprintf("sib2 %x", srs["own-sib2-a"][:6]),
		"messageClassExtension":       "paging 3 80",
		"a record cut short":          fmt.Sprintf("paging 3 %x", srs["own-paging-1"][:6]),
		"more than a block holds":     fmt.Sprintf("paging 3 %x", make([]byte, 278)),
	} {
		if got := run(t, request+"\n", filter); got != "-\n" {
			t.Errorf("%s: got %s", what, got)
		}
	}
}

// mutants are messages with a few bits changed, and octets for what those may announce.
func mutants(seeds [][]byte, n int) (all [][]byte) {
	random := rand.New(rand.NewPCG(1, 13))
	for i := range n {
		seed := seeds[i%len(seeds)]
		m := slices.Clone(seed)
		for range random.IntN(12) {
			m = append(m, byte(random.Uint32()&random.Uint32()))
		}
		for range 1 + random.IntN(3) {
			m[random.IntN(1+random.IntN(len(seed)))] ^= 1 << random.IntN(8)
		}
		all = append(all, m)
	}
	return all
}

// A message says how to judge what the library does with one kind of RRC message.
type message struct {
	kind, request string
	channel       gsmtap.Channel
	// usable tells from tshark's reading whether the library must accept it.
	usable func(own dissection) bool
	// check compares the library's answer with tshark's reading of the stack's
	// message, and of the answer's first word.
	check func(answer []string, own, changed dissection) (got, want []string)
}

// judge returns the number of messages that tshark found sound, as the first few must be.
func (m message) judge(t *testing.T, filter string, messages [][]byte, sound int) (judged int) {
	var requests strings.Builder
	for _, octets := range messages {
		fmt.Fprintf(&requests, "%s %s%x\n", m.kind, m.request, octets)
	}
	answers := strings.Split(run(t, requests.String(), filter), "\n")
	var air [][]byte
	for i, octets := range messages {
		changed, header := octets, gsmtap.Header{Channel: m.channel}
		if m.request != "" && answers[i] != "-" {
			changed = vectors.Hex(t, strings.Fields(answers[i])[0])
		}
		air = append(air, header.Append(nil, octets), header.Append(nil, changed))
	}
	read := dissect(t, air)
	for i, octets := range messages {
		own, changed := read[2*i], read[2*i+1]
		switch {
		case !own.sound() || !m.usable(own):
			if i < sound {
				t.Errorf("%x: tshark reads\n%s", octets, strings.Join(own, "\n"))
			}
			continue
		case answers[i] == "-":
			if i < sound || !own.skimmed() {
				t.Errorf("%x is refused, though tshark reads\n%s", octets, strings.Join(own, "\n"))
			}
			continue
		default:
			if got, want := m.check(strings.Fields(answers[i]), own, changed); !changed.sound() || !slices.Equal(got, want) {
				t.Errorf("%x gives %s:\n got %q\nwant %q", octets, answers[i], got, want)
			}
		}
		judged++
	}
	return judged
}

// without drops the lines that start with any of the prefixes.
func (d dissection) without(prefixes ...string) []string {
	return slices.DeleteFunc(slices.Clone(d), func(line string) bool {
		return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(line, p) })
	})
}

// plmns returns SIB1's PLMNs in the hex of TS 24.008, or nothing if the first has no MCC.
func plmns(sib1 dissection) (hex string) {
	var mcc, mnc string
	digits := &mcc
	for _, line := range sib1 {
		switch name, value, _ := strings.Cut(line, ": "); name {
		case "mcc":
			digits, mcc = &mcc, ""
		case "mnc":
			digits, mnc = &mnc, ""
		case "MCC-MNC-Digit":
			*digits += value
		case "cellReservedForOperatorUse":
			if mnc += "f"; mcc == "" {
				return ""
			}
			hex += string([]byte{mcc[1], mcc[0], mnc[2], mcc[2], mnc[1], mnc[0]})
		case "trackingAreaCode":
			return hex
		}
	}
	return ""
}

var sib1 = message{
	kind: "sib1", request: "32 10 0 12 ", channel: gsmtap.BCCH,
	usable: func(own dissection) bool {
		warning := func(sib string) bool { return sib == "sibType10" || sib == "sibType11" || sib == "sibType12-v920" }
		return plmns(own) != "" && !slices.ContainsFunc(own.values("SIB-Type"), warning) && len(own.values("si-Periodicity")) < 30 && !own.extendsSchedule() &&
			!slices.Contains(slices.Concat(own.values("si-Periodicity"), own.values("si-WindowLength"), own.values("subframeAssignment")), "Unknown")
	},
	check: func(answer []string, own, changed dissection) (got, want []string) {
		end := slices.IndexFunc(own, func(line string) bool { return line == "tdd-Config" || strings.HasPrefix(line, "si-WindowLength") })
		want = slices.Concat(
			[]string{plmns(own), own.values("trackingAreaCode")[0], own.values("cellIdentity")[0][:7]},
			own.values("si-WindowLength")[:1], own[end:].values("subframeAssignment"), own[:end].values("si-Periodicity"),
			own[:end], []string{
				"SchedulingInfo", "si-Periodicity: rf32 (2)", "sib-MappingInfo: 1 item", "SIB-Type: sibType10 (7)",
				"SchedulingInfo", "si-Periodicity: rf32 (2)", "sib-MappingInfo: 0 items",
				"SchedulingInfo", "si-Periodicity: rf32 (2)", "sib-MappingInfo: 1 item", "SIB-Type: sibType12-v920 (9)",
			}, own[end:])
		counts := []string{"Item ", "schedulingInfoList:"}
		return slices.Concat(dissection(answer[1:]), changed).without(counts...), dissection(want).without(counts...)
	},
}

var sib2 = message{
	kind: "sib2", channel: gsmtap.BCCH,
	usable: func(own dissection) bool { return slices.Index(own.values("sib-TypeAndInfo item"), "sib2") == 0 },
	check: func(answer []string, own, _ dissection) (got, want []string) {
		cycle, _ := strconv.Atoi(own.values("defaultPagingCycle")[0][len("rf"):])
		names := []string{"fourT", "twoT", "oneT", "halfT", "quarterT", "oneEighthT", "oneSixteenthT", "oneThirtySecondT"}
		return answer, []string{strconv.Itoa(cycle), strconv.Itoa(4 * cycle >> slices.Index(names, own.values("nB")[0]))}
	},
}

var paging = message{
	kind: "paging", request: "3 ", channel: gsmtap.PCCH,
	usable: func(own dissection) bool { return slices.Contains(own, "paging") },
	check: func(_ []string, own, changed dissection) (got, want []string) {
		added := []string{"etws-Indication", "cmas-Indication", "nonCriticalExtension", "["}
		return slices.Concat(changed.values("etws-Indication"), changed.values("cmas-Indication-r9"), changed.without(added...)),
			append([]string{"true", "true"}, own.without(added...)...)
	},
}

func TestTheRRCCodeOnAnyOctets(t *testing.T) {
	t.Parallel()
	var seeds strings.Builder
	for _, octets := range ownMessages(t, "") {
		fmt.Fprintf(&seeds, "%x\n", octets)
	}
	var sib1s, sib2s, pagings int
	_, err := fmt.Sscan(run(t, seeds.String(), compileRRC(t, "fuzz.c")), &sib1s, &sib2s, &pagings)
	if err != nil || min(sib1s, sib2s, pagings) < 1000 {
		t.Errorf("it read only %d SIB1s, %d SIB2s and %d paging messages: %v", sib1s, sib2s, pagings, err)
	}
}
