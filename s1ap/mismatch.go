package s1ap

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/cbs"
)

// compareIdentity says how the stack's identity differs from ours. The MME goes by
// the stack's, and we match warning areas against ours.
func compareIdentity(stack, ours *S1SetupRequest) error {
	const shown = 8 // tracking areas
	var differences []string
	differ := func(what string, theirs, configured any) {
		differences = append(differences, fmt.Sprintf("the stack has %s%v where the configuration has %v", what, theirs, configured))
	}
	if stack.ENB != ours.ENB {
		differ("", stack.ENB, ours.ENB)
	}
	if a, b := stack.tais(), ours.tais(); !slices.Equal(a, b) {
		differ("tracking areas ", a[:min(len(a), shown)], b[:min(len(b), shown)])
	}
	if stack.PagingCycle != ours.PagingCycle && stack.PagingCycle != 0 {
		differ("paging cycle ", stack.PagingCycle, ours.PagingCycle)
	}
	if len(differences) == 0 {
		return nil
	}
	return errors.New(strings.Join(differences, "; "))
}

// tais is the sorted set of the request's tracking areas.
func (m *S1SetupRequest) tais() (names []string) {
	for _, ta := range m.TAs {
		for _, plmn := range ta.PLMNs {
			names = append(names, cbs.TAI{PLMN: plmn, TAC: ta.TAC}.String())
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
