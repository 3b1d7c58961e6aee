package s1ap

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const (
	ieMessageIdentifier                 IE = 111
	ieSerialNumber                      IE = 112
	ieRepetitionPeriod                  IE = 114
	ieNumberOfBroadcastRequest          IE = 115
	ieWarningType                       IE = 116
	ieWarningSecurityInfo               IE = 117
	ieDataCodingScheme                  IE = 118
	ieWarningMessageContents            IE = 119
	ieConcurrentWarningMessageIndicator IE = 142
	ieExtendedRepetitionPeriod          IE = 144
	ieKillAllWarningMessages            IE = 191
	ieWarningAreaCoordinates            IE = 286
)

// WriteReplaceWarningRequest starts a warning (TS 36.413 9.1.13.1).
type WriteReplaceWarningRequest struct {
	cbs.Reference
	Area WarningArea
	// Period is in seconds, up to 131071. Above 4095 it travels as the Extended
	// Repetition Period.
	Period      int
	Broadcasts  uint16
	Type        *cbs.WarningType
	Security    *cbs.SecurityInfo
	DCS         *cbs.DCS
	Contents    []byte // up to 9600 octets
	Concurrent  bool
	Coordinates []byte // up to 1024 octets
}

func (*WriteReplaceWarningRequest) header() Header {
	return Header{Initiating, procWriteReplaceWarning, Reject}
}

func (m *WriteReplaceWarningRequest) ies(x *container) {
	const longestPlain = 4095
	extended := m.Period > longestPlain

	x.reference(&m.Reference)
	x.warningArea(&m.Area)
	x.mandatory(ieRepetitionPeriod, Reject, func(c *per.Coder) {
		if extended {
			c.Number(0, 0, longestPlain) // 8.12.1.2: the eNB ignores it
		} else {
			per.Int(c, &m.Period, 0, longestPlain)
		}
	})
	x.optional(ieExtendedRepetitionPeriod, Reject, extended, func(c *per.Coder) {
		per.Int(c, &m.Period, longestPlain+1, 131071)
	})
	x.mandatory(ieNumberOfBroadcastRequest, Reject, func(c *per.Coder) {
		per.Int(c, &m.Broadcasts, 0, 65535)
	})
	x.optional(ieWarningType, Ignore, m.Type != nil, func(c *per.Coder) {
		per.Bits(c, per.Optional(c, &m.Type), 16)
	})
	x.optional(ieWarningSecurityInfo, Ignore, m.Security != nil, func(c *per.Coder) {
		c.Fixed(per.Optional(c, &m.Security)[:])
	})
	x.optional(ieDataCodingScheme, Ignore, m.DCS != nil, func(c *per.Coder) {
		per.Bits(c, per.Optional(c, &m.DCS), 8)
	})
	x.octets(ieWarningMessageContents, &m.Contents, 9600)
	x.indicator(ieConcurrentWarningMessageIndicator, &m.Concurrent)
	x.octets(ieWarningAreaCoordinates, &m.Coordinates, 1024)
}

func (x *container) reference(r *cbs.Reference) {
	x.mandatory(ieMessageIdentifier, Reject, func(c *per.Coder) { per.Bits(c, &r.ID, 16) })
	x.mandatory(ieSerialNumber, Reject, func(c *per.Coder) { per.Bits(c, &r.Serial, 16) })
}

func (x *container) octets(id IE, s *[]byte, longest int) {
	x.optional(id, Ignore, len(*s) > 0, func(c *per.Coder) {
		c.Sized(s, 1, longest)
		// A copy, lest a long-lived warning keep its whole PDU in memory.
		if c.Decoding() {
			*s = append([]byte(nil), *s...)
		}
	})
}

// WriteReplaceWarningResponse says where a warning runs (TS 36.413 9.1.13.2).
type WriteReplaceWarningResponse struct {
	cbs.Reference
	Completed   BroadcastArea
	Diagnostics Diagnostics
}

func (*WriteReplaceWarningResponse) header() Header {
	return Header{Successful, procWriteReplaceWarning, Reject}
}

func (m *WriteReplaceWarningResponse) ies(x *container) {
	x.reference(&m.Reference)
	x.broadcastArea(ieBroadcastCompletedAreaList, &m.Completed)
	x.diagnostics(&m.Diagnostics)
}

// KillRequest stops a warning, or all of them (TS 36.413 9.1.13.3).
type KillRequest struct {
	cbs.Reference
	Area WarningArea
	All  bool
}

func (*KillRequest) header() Header { return Header{Initiating, procKill, Reject} }

func (m *KillRequest) ies(x *container) {
	x.reference(&m.Reference)
	x.warningArea(&m.Area)
	x.indicator(ieKillAllWarningMessages, &m.All)
}

// KillResponse says where a warning was stopped (TS 36.413 9.1.13.4).
type KillResponse struct {
	cbs.Reference
	Cancelled   BroadcastArea
	Diagnostics Diagnostics
}

func (*KillResponse) header() Header { return Header{Successful, procKill, Reject} }

func (m *KillResponse) ies(x *container) {
	x.reference(&m.Reference)
	x.broadcastArea(ieBroadcastCancelledAreaList, &m.Cancelled)
	x.diagnostics(&m.Diagnostics)
}
