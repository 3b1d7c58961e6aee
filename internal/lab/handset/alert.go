package handset

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// Bearer is the way by which an alert came.
type Bearer string

// The bearers.
const (
	BasicCBCH    Bearer = "CBCH"
	ExtendedCBCH Bearer = "extended CBCH"
	Paging       Bearer = "paging"
	Dedicated    Bearer = "dedicated channel"
	SMS          Bearer = "SMS for the SIM"
	CTCH         Bearer = "CTCH"
	BCCH         Bearer = "BCCH"
	SIB10        Bearer = "SIB10"
	SIB11        Bearer = "SIB11"
	SIB12        Bearer = "SIB12"
)

// Alert is a whole message, as the handset received it.
type Alert struct {
	cbs.Reference
	Cell   Cell
	Bearer Bearer
	Frame  uint32 // of the datagram that completed it
	Repeat bool

	// Primary is set for an ETWS primary notification, and the rest for any other
	// message.
	Primary *cbs.Primary

	DCS cbs.DCS
	// Pages is set on GSM. The air gives no useful length, so Length is all the
	// octets up to the last block.
	Pages []cbs.Page
	// Contents is set on UMTS and LTE, and Coordinates on LTE.
	Contents, Coordinates []byte
}

// Content decodes a message that is not a primary notification. An error says why
// the contents are shown as hex.
func (a Alert) Content() (text.Content, error) {
	if a.Cell.Radio == UMTS || a.Cell.Radio == LTE {
		return text.DecodeAlert(a.ID, a.DCS, a.Contents)
	}
	return text.DecodePages(a.ID, a.DCS, a.Pages)
}

// IsETWSTest reports whether an ordinary phone would drop the alert in silence,
// as being for test handsets only (TS 23.041 9.1.3.2, 9.4.1.2.2).
func (a Alert) IsETWSTest() bool {
	const etwsTest cbs.MessageID = 4355
	return a.ID == etwsTest || a.Primary != nil && a.Primary.Type.Hazard() == cbs.TestWarning
}
