package s1ap

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// The MME has setupTimeout to answer an S1 Setup Request. After a power cut every eNB
// asks at once, so each try that fails for that doubles it, up to maxSetupTimeout.
const setupTimeout, maxSetupTimeout = 5 * time.Second, time.Minute

// unanswered is how long an S1 Setup Request waited in vain.
type unanswered time.Duration

func (u unanswered) Error() string {
	return fmt.Sprintf("the MME did not answer S1 Setup within %v", time.Duration(u))
}

// alone is a link on which the agent is the whole eNB.
type alone struct {
	*Link
	redial, retry backoff.Backoff
	patience      time.Duration // for the answer to S1 Setup

	refusal   error     // why S1 Setup failed last
	notBefore time.Time // when it may be tried again, on any association

	mme        *association
	stopAsking context.CancelFunc
}

func (l *Link) runAlone(ctx context.Context) {
	e := alone{
		Link:     l,
		patience: setupTimeout,
		redial:   backoff.Backoff{Min: 200 * time.Millisecond, Max: 5 * time.Second},
		retry:    backoff.Backoff{Min: time.Second, Max: 30 * time.Second},
	}
	for {
		reason := e.serve(ctx)
		if waited, ok := errors.AsType[unanswered](reason); ok {
			e.patience = min(2*time.Duration(waited), maxSetupTimeout)
		}
		if time.Now().Before(e.notBefore) {
			reason = e.refusal // it says more than that the MME then hung up
		}
		l.goDown(ctx, reason)
		if !backoff.Sleep(ctx, max(e.redial.Next(), time.Until(e.notBefore))) {
			return
		}
	}
}

// serve sees one association through, and returns why it ended.
func (e *alone) serve(ctx context.Context) (err error) {
	if e.mme, err = e.connect(ctx); err != nil {
		return err
	}
	e.askForSetup(0)
	for in, ok := e.mme.Read(); ok; in, ok = e.mme.Read() {
		arrived := time.Now()
		m, notify, fault := e.admit(in)
		if fault != nil {
			e.refuse(fault)
		}
		switch {
		case e.up.Load() == nil && isSetupOutcome(m, fault):
			e.endSetup(ctx, m, notify, fault)
		case isRequest(m):
			e.handOver(e.mme.post, m, notify, arrived)
		case m != nil:
			e.manage(in, m, notify)
		}
	}
	return e.mme.Close(nil)
}

// askForSetup sends an S1 Setup Request after a delay. Unless stopAsking is
// called, it then ends the association for want of an answer.
func (e *alone) askForSetup(delay time.Duration) {
	mme, patience := e.mme, e.patience
	ctx, stop := context.WithCancel(mme.Context())
	e.stopAsking = stop
	if delay == 0 {
		mme.send(&e.config.Setup) // 8.7.3.1: before any reply of ours can go
	}
	go func() {
		if delay > 0 && backoff.Sleep(ctx, delay) {
			mme.send(&e.config.Setup)
		}
		if backoff.Sleep(ctx, patience) {
			mme.End(unanswered(patience))
		}
	}()
}

// isSetupOutcome reports whether a message, sound or faulty, answers S1 Setup.
func isSetupOutcome(m Message, fault *Error) bool {
	var h Header
	if m != nil {
		h = m.header()
	} else if fault.Diagnostics.Trigger != nil {
		h = *fault.Diagnostics.Trigger
	}
	return h.Procedure == procS1Setup && h.Kind != Initiating
}

func (e *alone) endSetup(ctx context.Context, outcome Message, notify []IEDiagnosis, fault *Error) {
	e.stopAsking()
	e.reportIgnored(outcome, notify)
	wait := e.retry.Next()
	switch m := outcome.(type) {
	case *S1SetupResponse:
		e.redial.Reset()
		e.retry.Reset()
		e.notBefore, e.patience = time.Time{}, setupTimeout
		e.goUp(e.mme.post, m.Name, string(e.mme.Transport()))
		return
	case *S1SetupFailure:
		e.refusal, wait = m.refusal(), max(wait, m.TimeToWait) // 8.7.3.3
	default:
		e.refusal = fault // 10.3.4.2, 10.3.5: "unsuccessfully terminated"
	}
	e.notBefore = time.Now().Add(wait)
	e.askForSetup(wait)
	e.goDown(ctx, e.refusal)
}

func (m *S1SetupFailure) refusal() error {
	if m.Cause == UnknownPLMN {
		return fmt.Errorf("the MME refused S1 Setup: %v; it must serve one of the cells' PLMNs and tracking areas", m.Cause)
	}
	return fmt.Errorf("the MME refused S1 Setup: %v", m.Cause)
}

// manage deals with every message but the warning requests and the outcome of S1 Setup.
func (e *alone) manage(in sctp.Message, m Message, notify []IEDiagnosis) {
	switch m := m.(type) {
	case *Reset:
		// 8.7.1.2.1: unknown connections are acknowledged too, and we know none.
		e.log.WithFields(logrus.Fields{"cause": m.Cause.String(), "connections": len(m.Connections)}).Info("the MME sent Reset; warnings carry on")
		e.mme.send(&ResetAcknowledge{m.Connections, Diagnostics{IEs: notify}})
	case *MMEConfigurationUpdate:
		if m.Name != "" {
			e.count(func(s *Stats) { s.MME = m.Name })
		}
		e.mme.send(&MMEConfigurationUpdateAcknowledge{Diagnostics{IEs: notify}})
	case *OverloadStart, *OverloadStop:
		e.log.Infof("the MME sent %v; warnings carry on", m.header())
		e.reportIgnored(m, notify)
	case *ErrorIndication:
		fields := logrus.Fields{"cause": m.Cause.String()}
		if trigger := m.Diagnostics.Trigger; trigger != nil {
			fields["pdu"] = trigger.String()
		}
		if len(m.Diagnostics.IEs) > 0 {
			fields["ie"] = m.Diagnostics.IEs[0].String()
		}
		e.log.WithFields(fields).Warn("the MME sent Error Indication")
	case *Other:
		e.unknownProcedure(in, m)
	default: // 10.4
		h := m.header()
		fault := &Error{Cause: NotCompatibleWithState, Diagnostics: Diagnostics{Trigger: &h}, reason: "an eNB does not expect it"}
		e.noteRefusal(in, fault)
		e.refuse(fault)
	}
}

func (e *alone) refuse(fault *Error) {
	if reply := fault.Reply(); reply != nil {
		e.mme.send(reply)
	}
}

// reportIgnored reports the IEs marked "notify" of a message that gets no
// response (10.3.4.2).
func (e *alone) reportIgnored(m Message, notify []IEDiagnosis) {
	if len(notify) > 0 {
		h := m.header()
		e.mme.send(&ErrorIndication{Cause: AbstractSyntaxNotify, Diagnostics: Diagnostics{&h, notify}})
	}
}

// unknownProcedure applies 10.3.4.1, which is all that Paging and the
// UE-associated procedures get.
func (e *alone) unknownProcedure(in sctp.Message, m *Other) {
	if m.Criticality == Ignore || m.Procedure == procErrorIndication {
		return
	}
	e.noteRefusal(in, fmt.Errorf("%v: not supported", m.Header))
	reply := &ErrorIndication{Cause: AbstractSyntaxReject, Diagnostics: Diagnostics{Trigger: &m.Header}}
	if m.Criticality == Notify {
		reply.Cause = AbstractSyntaxNotify
	}
	// 8.7.2.2: about a UE, it is UE-associated signalling itself.
	var x container
	if x.Split(m.Value) {
		reply.Connection.ies(&x)
	}
	if reply.Connection == (Connection{}) || x.Err != nil {
		reply.Connection = Connection{}
		e.mme.send(reply)
	} else {
		e.mme.sendOn(in.Stream, reply)
	}
}
