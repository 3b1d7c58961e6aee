package sabp

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// Request is a message of the CBC's, which gets one Reply.
type Request interface {
	Message

	// ServiceAreas are the areas that the request names.
	ServiceAreas() []cbs.SAI

	// Reply is the COMPLETE or, if any area failed, the FAILURE.
	Reply(Outcome) *Reply
}

// maxContent is fifteen pages of CB Data, in bits (TS 25.419 9.2.2).
const maxContent = 9968

// WriteReplace starts a broadcast, in place of an old one if it names one
// (TS 25.419 9.1.3).
type WriteReplace struct {
	cbs.Reference
	OldSerial  *cbs.SerialNumber
	Areas      []cbs.SAI
	Category   *cbs.Category // nil stands for normal
	Period     int           // in seconds, 1 to 4096
	Broadcasts uint16        // 0 is until killed
	DCS        cbs.DCS
	Content    []byte // CB Data, 1 to 1246 octets

	// Paging asks for an ETWS primary notification. If that is all, NoContent says
	// to disregard Period, Broadcasts and Content, which must still be valid.
	Paging    bool
	NoContent bool
	Type      *cbs.WarningType
	Security  *cbs.SecurityInfo
}

func (m *WriteReplace) ies(x *container) {
	x.reference(&m.Reference, ieNewSerial)
	x.Optional(ieOldSerial, ap.Ignore, m.OldSerial != nil, func(c *per.Coder) {
		per.Bits(c, per.Optional(c, &m.OldSerial), 16)
	})
	x.areas(ap.Reject, &m.Areas)
	x.Optional(ieCategory, ap.Ignore, m.Category != nil, func(c *per.Coder) {
		// The last is "default", which is not to be used.
		ap.Enumerated(c, per.Optional(c, &m.Category), cbs.High, cbs.Background, cbs.Normal, cbs.Normal)
	})
	x.Mandatory(ieRepetitionPeriod, ap.Reject, func(c *per.Coder) { per.Int(c, &m.Period, 1, 4096) })
	x.Mandatory(ieBroadcastsRequested, ap.Reject, func(c *per.Coder) { per.Int(c, &m.Broadcasts, 0, 65535) })
	x.Mandatory(ieDCS, ap.Reject, func(c *per.Coder) { per.Bits(c, &m.DCS, 8) })
	x.Mandatory(ieContent, ap.Reject, func(c *per.Coder) {
		bits := c.Number(8*len(m.Content), 1, maxContent)
		if bits%8 != 0 && c.OK() {
			x.Tolerate("the content has %d bits, which is not whole octets", bits)
		}
		per.Set(c, &m.Content, make([]byte, (bits+7)/8))
		c.Fixed(m.Content)
	})

	x.Extensions()
	x.Optional(ieWarningSecurity, ap.Ignore, m.Security != nil, func(c *per.Coder) {
		c.Fixed(per.Optional(c, &m.Security)[:])
	})
	x.Indicator(iePagingETWS, ap.Ignore, &m.Paging, true)
	x.Optional(ieWarningType, ap.Ignore, m.Type != nil, func(c *per.Coder) {
		per.Bits(c, per.Optional(c, &m.Type), 16)
	})
	x.Indicator(ieContentValidity, ap.Ignore, &m.NoContent, true)
}

// Kill stops a broadcast (TS 25.419 9.1.6).
type Kill struct {
	cbs.Reference
	Areas []cbs.SAI
}

func (m *Kill) ies(x *container) {
	x.reference(&m.Reference, ieOldSerial)
	x.areas(ap.Reject, &m.Areas)
}

// LoadQuery asks how much bandwidth is free (TS 25.419 9.1.9).
type LoadQuery struct{ Areas []cbs.SAI }

func (m *LoadQuery) ies(x *container) { x.areas(ap.Reject, &m.Areas) }

// StatusQuery asks how often a message has been broadcast (TS 25.419 9.1.12).
type StatusQuery struct {
	cbs.Reference
	Areas []cbs.SAI
}

func (m *StatusQuery) ies(x *container) { (*Kill)(m).ies(x) }

// Reset ends all broadcasts in some service areas (TS 25.419 9.1.15).
type Reset struct{ Areas []cbs.SAI }

func (m *Reset) ies(x *container) { x.areas(ap.Reject, &m.Areas) }

func (*WriteReplace) header() ap.Header { return ap.Header{Procedure: procWriteReplace} }
func (*Kill) header() ap.Header         { return ap.Header{Procedure: procKill} }
func (*LoadQuery) header() ap.Header    { return ap.Header{Procedure: procLoadQuery} }
func (*StatusQuery) header() ap.Header  { return ap.Header{Procedure: procStatusQuery} }
func (*Reset) header() ap.Header        { return ap.Header{Procedure: procReset} }

func (m *WriteReplace) String() string { return name(m.header()) }
func (m *Kill) String() string         { return name(m.header()) }
func (m *LoadQuery) String() string    { return name(m.header()) }
func (m *StatusQuery) String() string  { return name(m.header()) }
func (m *Reset) String() string        { return name(m.header()) }

// ServiceAreas implements Request.
func (m *WriteReplace) ServiceAreas() []cbs.SAI { return m.Areas }

// ServiceAreas implements Request.
func (m *Kill) ServiceAreas() []cbs.SAI { return m.Areas }

// ServiceAreas implements Request.
func (m *LoadQuery) ServiceAreas() []cbs.SAI { return m.Areas }

// ServiceAreas implements Request.
func (m *StatusQuery) ServiceAreas() []cbs.SAI { return m.Areas }

// ServiceAreas implements Request.
func (m *Reset) ServiceAreas() []cbs.SAI { return m.Areas }

// Reply implements Request.
func (m *WriteReplace) Reply(o Outcome) *Reply { return newReply(m, m.Reference, o) }

// Reply implements Request.
func (m *Kill) Reply(o Outcome) *Reply { return newReply(m, m.Reference, o) }

// Reply implements Request.
func (m *LoadQuery) Reply(o Outcome) *Reply { return newReply(m, cbs.Reference{}, o) }

// Reply implements Request.
func (m *StatusQuery) Reply(o Outcome) *Reply { return newReply(m, m.Reference, o) }

// Reply implements Request.
func (m *Reset) Reply(o Outcome) *Reply { return newReply(m, cbs.Reference{}, o) }
