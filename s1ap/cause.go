package s1ap

import (
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// Cause is why something happened (TS 36.413 9.2.1.3). Its high octet is the
// group, counted from 1, and its low octet the value. Zero is no cause.
type Cause uint16

// The protocol and miscellaneous causes.
const (
	TransferSyntaxError Cause = 4<<8 + iota
	AbstractSyntaxReject
	AbstractSyntaxNotify
	NotCompatibleWithState
	SemanticError
	FalselyConstructed

	OMIntervention Cause = 5<<8 + 3
	UnknownPLMN    Cause = 5<<8 + 5
)

var causeGroups = [...]struct {
	name   string
	root   int
	values []string
}{
	{"radioNetwork", 36, []string{"unspecified"}},
	{"transport", 2, []string{"transport-resource-unavailable", "unspecified"}},
	{"nas", 4, []string{"normal-release", "authentication-failure", "detach", "unspecified"}},
	{"protocol", 7, []string{
		"transfer-syntax-error", "abstract-syntax-error-reject", "abstract-syntax-error-ignore-and-notify",
		"message-not-compatible-with-receiver-state", "semantic-error",
		"abstract-syntax-error-falsely-constructed-message", "unspecified",
	}},
	{"misc", 6, []string{
		"control-processing-overload", "not-enough-user-plane-processing-resources", "hardware-failure",
		"om-intervention", "unspecified", "unknown-PLMN",
	}},
}

func (cause Cause) String() string {
	if g := int(cause>>8) - 1; g >= 0 && g < len(causeGroups) {
		return causeGroups[g].name + "/" + ap.Name(int(cause&0xff), causeGroups[g].values...)
	}
	return "no cause given"
}

func (cause *Cause) code(c *per.Coder) {
	group := ap.Choice(c, int(*cause>>8)-1, len(causeGroups))
	value := c.Index(int(*cause&0xff), causeGroups[group].root)
	if value > 0xff {
		c.Fail(ap.ErrNotComprehended)
	}
	if c.OK() {
		per.Set(c, cause, Cause((group+1)<<8|value))
	}
}
