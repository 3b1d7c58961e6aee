package relay

import (
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
)

var iuhProtocol = protocol{
	role: func(from Side, m sctp.Message) role {
		if from == Core && m.PPID == hnbap.SABPPPID {
			return request
		}
		if m.PPID != hnbap.PPID {
			return other
		}
		decoded, _ := hnbap.Decode(m.Data) // its kind counts, sound or not
		switch decoded.(type) {
		case *hnbap.Register:
			if from == Stack {
				return setupRequest
			}
		case *hnbap.Accept:
			if from == Core {
				return setupAccepted
			}
		case *hnbap.Reject, *hnbap.Deregister:
			return setupRefused
		}
		return other
	},
	identity: func(setup []byte) []byte {
		if m := registration(setup); m.Identity != "" {
			return []byte(m.Identity)
		}
		return nil
	},
	// A gateway sends no SABP to an HNB that names no area for it (TS 25.469 8.2.2).
	amend: func(s Spec, setup []byte) []byte {
		if registration(setup).BroadcastSAC == nil {
			if amended, err := hnbap.AddBroadcastSAC(setup, s.BroadcastSAC); err == nil {
				return amended
			}
		}
		return setup
	},
}

// registration is what can be read of a message whose role is setupRequest.
func registration(setup []byte) *hnbap.Register {
	m, _ := hnbap.Decode(setup)
	return m.(*hnbap.Register)
}
