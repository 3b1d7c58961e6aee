package sabp

import "github.com/tocsin/tocsin/internal/wire/ap"

// A fault is why a message was refused. Nothing that it asked for may be done.
type fault struct {
	reason string
	reply  Message // what clause 10 of TS 25.419 has the receiver send back, or nil
}

func (f *fault) Error() string { return f.reason }

// notAPDU applies 10.2.
func notAPDU(why error) *fault {
	return &fault{"not a SABP PDU: " + why.Error(), &ErrorIndication{Cause: new(TransferSyntaxError)}}
}

// unknownProcedure applies 10.3.4.1.
func unknownProcedure(h ap.Header) *fault {
	f := &fault{reason: name(h) + ": not supported"}
	switch {
	case h.Procedure == procErrorIndication: // 10.5
	case h.Criticality == ap.Reject:
		f.reply = &ErrorIndication{Cause: new(AbstractSyntaxReject), Diagnostics: Diagnostics{trigger: &h}}
	case h.Criticality == ap.Notify:
		f.reply = &ErrorIndication{Cause: new(AbstractSyntaxNotify), Diagnostics: Diagnostics{trigger: &h}}
	}
	return f
}

// unexpected applies 10.4 to a message that only an RNC sends.
func unexpected(h ap.Header) *fault {
	f := &fault{reason: name(h) + " is for an RNC to send, not to receive"}
	if h.Kind == ap.Initiating && h.Procedure != procErrorIndication {
		f.reply = &ErrorIndication{Cause: new(NotCompatibleWithState), Diagnostics: Diagnostics{trigger: &h}}
	}
	return f
}

// refuse answers a faulty request with its FAILURE, if enough of it came to fill
// that in, and otherwise with an ERROR INDICATION (10.3.4.2, 10.3.5, 10.3.6).
func (x *container) refuse(m Message, found *ap.Fault) *fault {
	f := &fault{reason: name(x.Header) + ": " + found.Reason}
	cause := AbstractSyntaxReject
	if found.Cause == ap.FalselyConstructed {
		cause = FalselyConstructed
	}
	request, isRequest := m.(Request)
	switch {
	case x.Procedure == procErrorIndication: // 10.5
	case found.Cause == ap.TransferSyntaxError:
		f.reply = &ErrorIndication{Cause: new(TransferSyntaxError)}
	case x.Kind != ap.Initiating: // "local error handling"
	case isRequest && !x.unnamed && len(request.ServiceAreas()) > 0:
		var o Outcome
		for _, area := range request.ServiceAreas() {
			o.Failures = append(o.Failures, AreaFailure{area, cause})
		}
		reply := request.Reply(o)
		reply.Diagnostics.ies = found.IEs
		f.reply = reply
	default:
		f.reply = &ErrorIndication{x.id, x.serial, &cause, Diagnostics{&x.Header, found.IEs}}
	}
	return f
}
