package cbsp

import "github.com/tocsin/tocsin/cbs"

// messageFault is what is wrong with a message.
type messageFault struct {
	cause   Cause
	reason  string
	request Request         // as far as it was read, if its FAILURE message can be built
	echo    ErrorIndication // what could be read of any other message
	silent  bool
}

func (f *messageFault) Error() string { return f.reason }

// reply is the answer of a BSC with the given cells: the request's own FAILURE
// message where enough could be read for one, otherwise ERROR INDICATION, and nil
// for a faulty ERROR INDICATION (TS 48.049 7.10).
func (f *messageFault) reply(own []cbs.CGI) Message {
	if f.silent {
		return nil
	}
	if f.request == nil {
		reply := f.echo
		reply.Cause = f.cause
		return &reply
	}
	named, foreign := f.request.cells().Resolve(own)
	var failures []CellFailure
	for _, i := range named {
		failures = append(failures, CellFailure{CellID{CGI: own[i]}, f.cause})
	}
	for _, entry := range foreign {
		failures = append(failures, CellFailure{entry.Cell, f.cause})
	}
	return f.request.Reply(Outcome{Failures: failures})
}
