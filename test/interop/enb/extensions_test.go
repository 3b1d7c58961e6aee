//go:build interop

package enb

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

var laterLists = []string{"schedulingInfoList-v12j0", "schedulingInfoListExt-r12", "posSchedulingInfoList-r15"}

func (d dissection) extendsSchedule() bool {
	return slices.ContainsFunc(laterLists, func(list string) bool { return d.values(list) != nil })
}

// findLists has tshark say which SIB1s have a list that depends on schedulingInfoList.
// Exactly those must be refused, whatever other extensions come before the list.
func findLists(t *testing.T, filter string) {
	const plainOctets, mutations = 15, 150 // the extensions follow those octets
	var messages, air [][]byte
	all, random := allVectors(t), rand.New(rand.NewPCG(1, 13))
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if !strings.HasPrefix(name, "later-") {
			continue
		}
		messages = append(messages, all[name])
		for range mutations {
			m := slices.Concat(all[name], make([]byte, 40))
			m[plainOctets+random.IntN(len(all[name])-plainOctets)] ^= 1 << random.IntN(8)
			messages = append(messages, m)
		}
	}
	var requests strings.Builder
	for _, m := range messages {
		fmt.Fprintf(&requests, "sib1 8 10 0 0 %x\n", m)
		air = append(air, gsmtap.Header{Channel: gsmtap.BCCH}.Append(nil, m))
	}
	answers, seen, overruns := strings.Split(run(t, requests.String(), filter), "\n"), map[string]int{}, 0
	for i, d := range dissect(t, air) {
		if !d.sound() {
			continue
		}
		// tshark reads on past the end of a lateNonCriticalExtension, which a few mutants overrun.
		switch refused := answers[i] == "-"; {
		case refused == d.extendsSchedule():
		case refused && i%(1+mutations) > 0 && overruns < 3:
			overruns++
		default:
			t.Errorf("%x gives %s, and tshark reads\n%s", messages[i], answers[i], strings.Join(d, "\n"))
		}
		for _, list := range laterLists {
			seen[list] += len(d.values(list))
		}
		if !d.extendsSchedule() {
			seen["none"]++
		}
	}
	if t.Log(seen); len(seen) != 4 || slices.Min(slices.Collect(maps.Values(seen))) < 50 {
		t.Error("tshark could judge too few")
	}
}
