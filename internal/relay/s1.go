package relay

import (
	"slices"

	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/ap"
)

// Of TS 36.413 9.3.6.
const (
	s1Setup               = 17
	s1WriteReplaceWarning = 36
	s1Kill                = 43
	s1GlobalENBID         = 59
)

var s1Protocol = protocol{
	role: func(from Side, m sctp.Message) role {
		switch p, _, err := ap.Unwrap(m.Data); {
		case err != nil:
		case from == Stack && p.Procedure == s1Setup && p.Kind == ap.Initiating:
			return setupRequest
		case from == Stack:
		case p.Procedure == s1Setup && p.Kind == ap.Successful:
			return setupAccepted
		case p.Procedure == s1Setup && p.Kind == ap.Unsuccessful:
			return setupRefused
		case p.Kind == ap.Initiating && (p.Procedure == s1WriteReplaceWarning || p.Procedure == s1Kill):
			return request
		}
		return other
	},
	identity: func(setup []byte) []byte { return ieOf(setup, s1GlobalENBID) },
}

// ieOf is the value of one of a message's information elements, still encoded, or nil.
func ieOf(message []byte, id ap.IE) []byte {
	var ies ap.Container
	if p, _, err := ap.Unwrap(message); err == nil && ies.Split(p.Value) {
		if i := slices.IndexFunc(ies.Fields, func(f ap.Field) bool { return f.ID == id }); i >= 0 {
			return ies.Fields[i].Value
		}
	}
	return nil
}
