package s1ap

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const (
	ieENBName                  IE = 60
	ieMMEName                  IE = 61
	ieSupportedTAs             IE = 64
	ieTimeToWait               IE = 65
	ieRelativeMMECapacity      IE = 87
	ieServedGUMMEIs            IE = 105
	ieCSGIDList                IE = 128
	ieDefaultPagingDRX         IE = 137
	ieMMERelaySupportIndicator IE = 163
	ieRATType                  IE = 232
	ieServedDCNs               IE = 247
)

// S1SetupRequest introduces an eNB (TS 36.413 9.1.8.4).
type S1SetupRequest struct {
	ENB         cbs.ENB
	Name        string // optional
	TAs         []SupportedTA
	PagingCycle int // in frames: 32, 64, 128 or 256
}

// SupportedTA is a tracking area code, and the one to six PLMNs that use it.
type SupportedTA struct {
	TAC   cbs.TAC
	PLMNs []cbs.PLMN
}

const maxBroadcastPLMNs = 6

// SupportedTAs lists the tracking areas of some cells. A code that more than six
// PLMNs use between them is listed again for the rest.
func SupportedTAs(cells []Cell) (list []SupportedTA) {
	var tais []cbs.TAI
	for _, cell := range cells {
		tais = union(tais, cell.tais()...)
	}
	for _, tai := range tais {
		i := slices.IndexFunc(list, func(ta SupportedTA) bool { return ta.TAC == tai.TAC && len(ta.PLMNs) < maxBroadcastPLMNs })
		if i < 0 {
			i, list = len(list), append(list, SupportedTA{TAC: tai.TAC})
		}
		list[i].PLMNs = append(list[i].PLMNs, tai.PLMN)
	}
	return list
}

func (*S1SetupRequest) header() Header { return Header{Initiating, procS1Setup, Reject} }

func (m *S1SetupRequest) ies(x *container) {
	x.globalENBID(&m.ENB)
	x.name(ieENBName, &m.Name)
	x.mandatory(ieSupportedTAs, Reject, func(c *per.Coder) {
		per.List(c, &m.TAs, 1, 256, func(c *per.Coder, ta *SupportedTA) {
			defer x.end(c, ap.Begin(c))
			per.Bits(c, &ta.TAC, 16)
			per.List(c, &ta.PLMNs, 1, maxBroadcastPLMNs, ap.PLMN)
		})
	})
	x.mandatory(ieDefaultPagingDRX, Ignore, func(c *per.Coder) { ap.Enumerated(c, &m.PagingCycle, 32, 64, 128, 256) })
	x.unused(ieCSGIDList, Reject)
}

// S1SetupResponse accepts an eNB (TS 36.413 9.1.8.5).
type S1SetupResponse struct {
	Name        string // optional
	GUMMEIs     []ServedGUMMEIs
	Capacity    uint8
	Diagnostics Diagnostics
}

// ServedGUMMEIs are the identities that an MME has in one pool.
type ServedGUMMEIs struct {
	PLMNs  []cbs.PLMN
	Groups []uint16
	Codes  []uint8
}

func (*S1SetupResponse) header() Header { return Header{Successful, procS1Setup, Reject} }

func (m *S1SetupResponse) ies(x *container) {
	x.name(ieMMEName, &m.Name)
	x.mandatory(ieServedGUMMEIs, Reject, func(c *per.Coder) { x.servedGUMMEIs(c, &m.GUMMEIs) })
	x.mandatory(ieRelativeMMECapacity, Ignore, func(c *per.Coder) { per.Int(c, &m.Capacity, 0, 255) })
	x.unused(ieMMERelaySupportIndicator, Ignore)
	x.diagnostics(&m.Diagnostics)
	x.unused(ieServedDCNs, Ignore)
}

func (x *container) servedGUMMEIs(c *per.Coder, list *[]ServedGUMMEIs) {
	per.List(c, list, 1, 8, func(c *per.Coder, s *ServedGUMMEIs) {
		defer x.end(c, ap.Begin(c))
		per.List(c, &s.PLMNs, 1, 32, ap.PLMN)
		per.List(c, &s.Groups, 1, 65535, func(c *per.Coder, group *uint16) { per.Bits(c, group, 16) })
		per.List(c, &s.Codes, 1, 256, func(c *per.Coder, code *uint8) { per.Bits(c, code, 8) })
	})
}

// S1SetupFailure refuses an eNB (TS 36.413 9.1.8.6).
type S1SetupFailure struct {
	Cause       Cause
	TimeToWait  time.Duration // none, or 1, 2, 5, 10, 20 or 60 seconds
	Diagnostics Diagnostics
}

func (*S1SetupFailure) header() Header { return Header{Unsuccessful, procS1Setup, Reject} }

func (m *S1SetupFailure) ies(x *container) {
	const s = time.Second
	x.mandatory(ieCause, Ignore, m.Cause.code)
	dispensable(x, ieTimeToWait, &m.TimeToWait, m.TimeToWait != 0, func(c *per.Coder) {
		ap.Enumerated(c, &m.TimeToWait, 1*s, 2*s, 5*s, 10*s, 20*s, 60*s)
	})
	x.diagnostics(&m.Diagnostics)
}
