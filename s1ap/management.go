package s1ap

import (
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const (
	ieMMEUES1APID                    IE = 0
	ieENBUES1APID                    IE = 8
	ieConnectionItem                 IE = 91
	ieResetType                      IE = 92
	ieConnectionListResAck           IE = 93
	ieOverloadResponse               IE = 101
	ieGUMMEIList                     IE = 154
	ieTrafficLoadReductionIndication IE = 161
)

// Connection is a UE-associated logical S1-connection, by the id that the MME
// gave it, the eNB's, or both.
type Connection struct {
	MME, ENB *uint32
}

func (u *Connection) codeMME(c *per.Coder) { per.Int(c, per.Optional(c, &u.MME), 0, 1<<32-1) }
func (u *Connection) codeENB(c *per.Coder) { per.Int(c, per.Optional(c, &u.ENB), 0, 1<<24-1) }

func (u *Connection) ies(x *container) {
	x.optional(ieMMEUES1APID, Ignore, u.MME != nil, u.codeMME)
	x.optional(ieENBUES1APID, Ignore, u.ENB != nil, u.codeENB)
}

// connections codes a list whose items are each wrapped as an IE.
func (x *container) connections(c *per.Coder, list *[]Connection, criticality Criticality) {
	per.List(c, list, 1, 256, func(c *per.Coder, u *Connection) {
		id := IE(c.Number(int(ieConnectionItem), 0, 65535))
		marked := Criticality(c.Number(int(criticality), 0, 2))
		c.Open(func(c *per.Coder) {
			if id != ieConnectionItem {
				x.notComprehended(id, marked)
				return
			}
			hasMME, hasENB := u.MME != nil, u.ENB != nil
			defer x.end(c, ap.Begin(c, &hasMME, &hasENB))
			if hasMME {
				u.codeMME(c)
			}
			if hasENB {
				u.codeENB(c)
			}
		})
	})
}

// Reset releases UE contexts, and leaves warnings alone (TS 36.413 9.1.8.1).
type Reset struct {
	Cause       Cause
	Connections []Connection // none for the whole interface
}

func (*Reset) header() Header { return Header{Initiating, procReset, Reject} }

func (m *Reset) ies(x *container) {
	x.mandatory(ieCause, Ignore, m.Cause.code)
	x.mandatory(ieResetType, Reject, func(c *per.Coder) {
		partial := len(m.Connections) > 0
		if ap.Enumerated(c, &partial, false, true); partial {
			x.connections(c, &m.Connections, Reject)
		} else {
			ap.Choice(c, 0, 1) // reset-all
		}
	})
}

// ResetAcknowledge answers a Reset (TS 36.413 9.1.8.2).
type ResetAcknowledge struct {
	Connections []Connection
	Diagnostics Diagnostics
}

func (*ResetAcknowledge) header() Header { return Header{Successful, procReset, Reject} }

func (m *ResetAcknowledge) ies(x *container) {
	x.optional(ieConnectionListResAck, Ignore, len(m.Connections) > 0, func(c *per.Coder) {
		x.connections(c, &m.Connections, Ignore)
	})
	x.diagnostics(&m.Diagnostics)
}

// MMEConfigurationUpdate changes what an S1SetupResponse said; what it leaves out
// stays as it was (TS 36.413 9.1.8.10).
type MMEConfigurationUpdate struct {
	Name     string
	GUMMEIs  []ServedGUMMEIs
	Capacity *uint8
}

func (*MMEConfigurationUpdate) header() Header {
	return Header{Initiating, procMMEConfigurationUpdate, Reject}
}

func (m *MMEConfigurationUpdate) ies(x *container) {
	x.name(ieMMEName, &m.Name)
	x.optional(ieServedGUMMEIs, Reject, len(m.GUMMEIs) > 0, func(c *per.Coder) { x.servedGUMMEIs(c, &m.GUMMEIs) })
	x.optional(ieRelativeMMECapacity, Reject, m.Capacity != nil, func(c *per.Coder) {
		per.Int(c, per.Optional(c, &m.Capacity), 0, 255)
	})
	x.unused(ieServedDCNs, Ignore)
}

// MMEConfigurationUpdateAcknowledge accepts an update (TS 36.413 9.1.8.11).
type MMEConfigurationUpdateAcknowledge struct {
	Diagnostics Diagnostics
}

func (*MMEConfigurationUpdateAcknowledge) header() Header {
	return Header{Successful, procMMEConfigurationUpdate, Reject}
}

func (m *MMEConfigurationUpdateAcknowledge) ies(x *container) { x.diagnostics(&m.Diagnostics) }

// MMEConfigurationUpdateFailure refuses an update (TS 36.413 9.1.8.12).
type MMEConfigurationUpdateFailure S1SetupFailure

func (*MMEConfigurationUpdateFailure) header() Header {
	return Header{Unsuccessful, procMMEConfigurationUpdate, Reject}
}

func (m *MMEConfigurationUpdateFailure) ies(x *container) { (*S1SetupFailure)(m).ies(x) }

// OverloadStart asks an eNB to turn UEs away (TS 36.413 9.1.8.13).
type OverloadStart struct {
	Action uint8 // the place of an item of OverloadAction, from 0
}

func (*OverloadStart) header() Header { return Header{Initiating, procOverloadStart, Ignore} }

func (m *OverloadStart) ies(x *container) {
	x.mandatory(ieOverloadResponse, Reject, func(c *per.Coder) {
		ap.Choice(c, 0, 1) // overloadAction
		per.Set(c, &m.Action, uint8(c.Index(int(m.Action), 3)))
	})
	x.unused(ieGUMMEIList, Ignore)
	x.unused(ieTrafficLoadReductionIndication, Ignore)
}

// OverloadStop ends an overload (TS 36.413 9.1.8.14).
type OverloadStop struct{}

func (*OverloadStop) header() Header { return Header{Initiating, procOverloadStop, Reject} }

func (*OverloadStop) ies(x *container) { x.unused(ieGUMMEIList, Ignore) }
