package hnbap

import (
	"strings"

	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// Cause is why something happened (TS 25.469 9.2.15). Its high octet is the group,
// counted from 1, and its low octet the value. Zero is no cause.
type Cause uint16

// The causes that we send.
const (
	Overload        Cause = 1<<8 + 0
	UnauthorisedHNB Cause = 1<<8 + 2
	Normal          Cause = 1<<8 + 11

	transferSyntaxError  Cause = 3<<8 + 0
	abstractSyntaxReject Cause = 3<<8 + 1
	abstractSyntaxNotify Cause = 3<<8 + 2
	falselyConstructed   Cause = 3<<8 + 6
)

// causeGroups are each group's name, and then the values of its root.
var causeGroups = [...]string{
	"radioNetwork overload unauthorised-Location unauthorised-HNB hNB-parameter-mismatch invalid-UE-identity " +
		"uE-not-allowed-on-this-HNB uE-unauthorised connection-with-UE-lost ue-RRC-release hNB-not-registered " +
		"unspecified normal uE-relocated ue-registered-in-another-HNB",
	"transport transport-resource-unavailable unspecified",
	"protocol transfer-syntax-error abstract-syntax-error-reject abstract-syntax-error-ignore-and-notify " +
		"message-not-compatible-with-receiver-state semantic-error unspecified " +
		"abstract-syntax-error-falsely-constructed-message",
	"misc processing-overload hardware-failure o-and-m-intervention unspecified",
}

func (cause Cause) String() string {
	if g := int(cause>>8) - 1; g >= 0 && g < len(causeGroups) {
		names := strings.Fields(causeGroups[g])
		return names[0] + "/" + ap.Name(int(cause&0xff), names[1:]...)
	}
	return "no cause given"
}

func (cause *Cause) code(c *per.Coder) {
	group := ap.Choice(c, int(*cause>>8)-1, len(causeGroups))
	value := c.Index(int(*cause&0xff), strings.Count(causeGroups[group], " "))
	if value > 0xff {
		c.Fail(ap.ErrNotComprehended)
	}
	if c.OK() {
		per.Set(c, cause, Cause((group+1)<<8|value))
	}
}
