package s1ap

import (
	"fmt"
	"io"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/peer"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

var (
	inCell1 = BroadcastArea{Cells: []CellReport{{ECGI: enb.Cell(1)}}}
	written = &WriteReplaceWarningResponse{Reference: flood, Completed: inCell1}
	failure = &PWSFailureIndication{[]cbs.ECGI{enb.Cell(1)}, enb}
)

// carriesAWarning checks that the link is still good for what it is there for.
func (r *rig) carriesAWarning(mme remote) {
	r.t.Helper()
	mme.send(write())
	request := <-r.requests
	same(r.t, request.Write, write())
	same(r.t, request.Answer(inCell1), true)
	mme.expect(written)
}

func TestRequestsAreAnsweredLaterAndInOrder(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme, sent := r.setUp(), time.Now()
		mme.send(write())
		mme.send(&KillRequest{Reference: flood})
		first, second := <-r.requests, <-r.requests
		time.Sleep(time.Minute)
		mme.expectSilence()
		same(t, first.Arrived, sent)
		same(t, second.Kill, &KillRequest{Reference: flood})

		first.Answer(inCell1)
		same(t, r.Indicate(failure), true)
		second.Answer(BroadcastArea{})
		mme.expect(written)
		mme.expect(failure)
		mme.expect(&KillResponse{Reference: flood})
		same(t, r.Stats(), Stats{MME: "mme-a", Connects: 1})
	})
}

func TestNothingGoesToALaterAssociation(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		same(t, r.Indicate(failure), false)
		mme := r.setUp()
		mme.send(write())
		stale := <-r.requests
		mme.Abort()
		r.expect("down: lost the MME: the peer aborted the association")
		same(t, r.Indicate(failure), false)

		takes(t, 100*time.Millisecond, 200*time.Millisecond, func() { mme = r.setUp() })
		same(t, stale.Answer(inCell1), false)
		mme.expectSilence()
		same(t, r.Stats().Connects, 2)
	})
}

func TestDiallingBacksOffAndIsReportedOnce(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		for range 10 {
			r.dials <- nil
		}
		r.expect("down: refused")
		takes(t, 3*time.Second, 5*time.Second, func() { r.carriesAWarning(r.setUp()) })
	})
}

func TestSetupRefusedIsTriedAgain(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(1)
		mme.expect(&setupRequest)
		mme.send(&S1SetupFailure{Cause: OMIntervention})
		r.expect("down: the MME refused S1 Setup: misc/om-intervention")
		same(t, r.Indicate(failure), false)
		takes(t, 750*time.Millisecond, time.Second, func() { mme.expect(&setupRequest) })

		mme.send(&S1SetupFailure{Cause: OMIntervention, TimeToWait: time.Minute})
		takes(t, time.Minute, time.Minute, func() { mme.expect(&setupRequest) })
		mme.send(&setupResponse)
		r.expect("up: mme-a")
		time.Sleep(time.Hour)
		r.carriesAWarning(mme)
	})
}

func TestTimeToWaitOutlastsTheAssociation(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(1)
		mme.expect(&setupRequest)
		mme.send(&S1SetupFailure{Cause: UnknownPLMN, TimeToWait: 20 * time.Second})
		mme.Close()
		r.expect("down: the MME refused S1 Setup: misc/unknown-PLMN; it must serve one of the cells' PLMNs and tracking areas")
		takes(t, 20*time.Second, 20*time.Second, func() { r.accept(1).expect(&setupRequest) })
	})
}

func TestSetupNeverAnsweredIsTriedAgain(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(1)
		mme.expect(&setupRequest)
		takes(t, setupTimeout, setupTimeout, func() { mme.expectEnd(sctp.ErrAborted) })
		r.expect("down: the MME did not answer S1 Setup within 5s")
		r.carriesAWarning(r.setUp())
	})
}

func TestAFaultySetupResponseIsARefusal(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(1)
		mme.expect(&setupRequest)
		mme.sendOctets(edited(t, &setupResponse, drop(105)))
		r.expect("down: S1 Setup Response: IE 105 (reject) is missing")
		mme.expect(&setupRequest)
	})
}

func TestAWarningNeedNotWaitForSetup(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(1)
		mme.expect(&setupRequest)
		r.carriesAWarning(mme)
		same(t, r.Stats(), Stats{Tolerated: 1})
	})
}

func TestAnMMEMaySpeakOnAnotherStream(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(4)
		mme.expect(&setupRequest)
		mme.sendRaw(sctp.Message{Stream: 1, PPID: PPID, Data: encode(t, &setupResponse)})
		r.expect("up: mme-a")
		mme.sendRaw(sctp.Message{Stream: 3, PPID: PPID, Data: encode(t, &KillRequest{Reference: flood})})
		(<-r.requests).Answer(inCell1)
		mme.expect(&KillResponse{Reference: flood, Cancelled: inCell1})
	})
}

func TestPayloadProtocolZeroIsAnsweredWith18(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(4)
		mme.expect(&setupRequest)
		mme.sendRaw(sctp.Message{Data: encode(t, &setupResponse)})
		mme.sendRaw(sctp.Message{Stream: 2, Data: encode(t, write())})
		(<-r.requests).Answer(inCell1)
		mme.expect(written)
		same(t, r.Stats(), Stats{MME: "mme-a", Connects: 1, Tolerated: 2})
	})
}

func TestBentRulesAreCountedAndNotifyIsReported(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.setUp()
		mme.sendOctets(edited(t, write(), set(142), reverse, add(unknownIE, Notify, 0)))
		request := <-r.requests
		same(t, request.Write, write())
		request.Answer(inCell1)
		mme.expect(&WriteReplaceWarningResponse{flood, inCell1, notUnderstood(Notify)})
		same(t, r.Stats().Tolerated, 1)
	})
}

func TestTheLinkAnswersAllElseItself(t *testing.T) {
	indication := func(cause Cause, trigger Header, ies ...IEDiagnosis) Message {
		return &ErrorIndication{Cause: cause, Diagnostics: Diagnostics{&trigger, ies}}
	}
	unknown := func(c Criticality) *Other { return &Other{Header{Initiating, 200, c}, []byte{0, 0, 0}} }
	notify := add(unknownIE, Notify, 0)
	for name, c := range map[string]struct {
		octets    []byte
		reply     Message
		malformed uint64
	}{
		"full Reset":               {encode(t, &Reset{Cause: OMIntervention}), &ResetAcknowledge{}, 0},
		"partial Reset":            {encode(t, &Reset{OMIntervention, connections}), &ResetAcknowledge{Connections: connections}, 0},
		"Reset with notify":        {edited(t, &Reset{Cause: OMIntervention}, notify), &ResetAcknowledge{Diagnostics: notUnderstood(Notify)}, 0},
		"MME Configuration Update": {encode(t, &MMEConfigurationUpdate{}), &MMEConfigurationUpdateAcknowledge{}, 0},
		"Overload Start":           {encode(t, &OverloadStart{}), nil, 0},
		"Overload Stop":            {encode(t, &OverloadStop{}), nil, 0},
		"Overload with notify": {
			edited(t, &OverloadStop{}, notify), indication(AbstractSyntaxNotify, HeaderOf(&OverloadStop{}), notUnderstood(Notify).IEs...), 0,
		},
		"Error Indication":             {edited(t, &ErrorIndication{Cause: SemanticError}, notify), nil, 0},
		"faulty Error Indication":      {[]byte{0, 15, 0x40, 9}, nil, 1},
		"Paging":                       {encode(t, &Other{Header{Initiating, 10, Ignore}, []byte{1, 2, 3}}), nil, 0},
		"unknown procedure, reject":    {encode(t, unknown(Reject)), indication(AbstractSyntaxReject, unknown(Reject).Header), 1},
		"unknown procedure, notify":    {encode(t, unknown(Notify)), indication(AbstractSyntaxNotify, unknown(Notify).Header), 1},
		"noise":                        {[]byte("GET / HTTP/1.1"), &ErrorIndication{Cause: TransferSyntaxError}, 1},
		"a write without its serial":   {edited(t, write(), drop(112)), vectorValues()["error-missing-ie"], 1},
		"an indication of an eNB's":    {encode(t, failure), indication(NotCompatibleWithState, failure.header()), 1},
		"a response of an eNB's":       {encode(t, written), nil, 1},
		"an unasked S1 Setup Response": {encode(t, &setupResponse), nil, 1},
	} {
		t.Run(name, func(t *testing.T) {
			withLink(t, func(t *testing.T, r *rig) {
				mme := r.setUp()
				if mme.sendOctets(c.octets); c.reply != nil {
					mme.expect(c.reply)
				}
				mme.expectSilence()
				if same(t, r.Stats().Malformed, c.malformed); c.malformed > 0 {
					r.expectWarning("refused an S1AP message")
				}
				r.carriesAWarning(mme)
				r.expect()
			})
		})
	}
}

func TestAUEsProcedureIsRefusedOnItsOwnStream(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.setUp()
		contextSetup := vectors.Hex(t, "00090011 000002 0000000480011170 000800020007")
		mme.sendRaw(sctp.Message{Stream: 3, PPID: PPID, Data: contextSetup})
		mme.expectRaw(sctp.Message{Stream: 3, PPID: PPID, Data: encode(t, vectorValues()["error-about-ue"])})
	})
}

func TestAnUpdateKeepsWhatItLeavesOut(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.setUp()
		for _, update := range []*MMEConfigurationUpdate{{Name: "mme-b"}, {Capacity: new(uint8(1))}} {
			mme.send(update)
			mme.expect(&MMEConfigurationUpdateAcknowledge{})
			same(t, r.Stats().MME, "mme-b")
		}
	})
}

func TestAnMMEThatStopsReadingLosesItsLink(t *testing.T) {
	const reason = "down: the MME stopped reading"
	t.Run("in time", func(t *testing.T) {
		withLink(t, func(t *testing.T, r *rig) {
			mme := r.setUp()
			takes(t, 0, 0, func() {
				for range 2 * pipeBuffer {
					same(t, r.Indicate(failure), true)
				}
			})
			takes(t, sctp.DefaultDeadAfter, sctp.DefaultDeadAfter, func() { <-mme.ctx.Done() })
			r.expect(reason)
		})
	})
	t.Run("though it takes a little", func(t *testing.T) {
		withLink(t, func(t *testing.T, r *rig) {
			mme := r.setUp()
			for range 10 * pipeBuffer {
				mme.send(&Reset{Cause: OMIntervention})
			}
			mme.send(write())
			takes(t, 0, 0, func() { <-r.requests })
			takes(t, sctp.DefaultDeadAfter, sctp.DefaultDeadAfter+time.Second, func() {
				for ; mme.ctx.Err() == nil; time.Sleep(time.Second) {
					mme.expect(&ResetAcknowledge{})
				}
			})
			r.expect(reason)
		})
	})
	t.Run("when the queue is full", func(t *testing.T) {
		withLink(t, func(t *testing.T, r *rig) {
			r.setUp()
			queued := 0
			takes(t, 0, 0, func() {
				for r.Indicate(failure) {
					queued++
				}
			})
			if fit := maxQueued / (len(encode(t, failure)) + peer.Overhead); queued < fit || queued > fit+pipeBuffer+1 {
				t.Errorf("%d were queued, want about %d", queued, fit)
			}
			r.expect(reason)
			r.carriesAWarning(r.setUp())
		})
	})
}

func TestABlockedHandlerHoldsBackRequestsButNotAnswers(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.setUp()
		for range 4 {
			mme.send(write())
		}
		first := <-r.requests
		time.Sleep(time.Minute)
		same(t, len(mme.peer.in), 2)
		first.Answer(inCell1)
		mme.expect(written)
		r.expect()
	})
}

func TestStoppingDeliversWhatIsQueued(t *testing.T) {
	withLink(t, func(_ *testing.T, r *rig) {
		mme := r.setUp()
		for range 3 * pipeBuffer {
			r.Indicate(failure)
		}
		go r.stop()
		synctest.Wait()
		for range 3 * pipeBuffer {
			mme.expect(failure)
		}
		mme.expectEnd(io.EOF)
		r.expect()
	})
}

func TestStoppingDoesNotWaitForAStalledMME(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		r.setUp()
		for range 3 * pipeBuffer {
			r.Indicate(failure)
		}
		takes(t, 0, peer.FlushTime, r.stop)
	})
}

func TestTheTapSeesBothDirections(t *testing.T) {
	var seen []string
	withLink(t, func(t *testing.T, r *rig) {
		r.setUp().sendOctets([]byte{0xff})
		synctest.Wait()
		same(t, seen, []string{"1>2 00", "2>1 20", "2>1 ff", "1>2 00"})
	}, func(l *Link) {
		l.config.Tap = func(from, to netip.AddrPort, pdu []byte) {
			seen = append(seen, fmt.Sprintf("%d>%d %x", from.Port(), to.Port(), pdu[:1]))
		}
	})
}

// FuzzLink checks that no message takes a link down, or draws a faulty reply.
func FuzzLink(f *testing.F) {
	for _, octets := range vectors.Read(f, "testdata/vectors.txt") {
		if len(octets) < 1000 {
			f.Add(octets)
		}
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		withLink(t, func(t *testing.T, r *rig) {
			mme := r.setUp()
			mme.sendOctets(octets)
			synctest.Wait()
			select {
			case request := <-r.requests:
				same(t, request.Answer(inCell1), true)
			default:
			}
			if synctest.Wait(); len(mme.in) > 0 {
				if _, noted, err := decode((<-mme.in).Data); err != nil || len(noted.tolerated) > 0 {
					t.Fatalf("the reply has faults: %v, %v", noted, err)
				}
			}
			r.carriesAWarning(mme)
			r.expect()
		})
	})
}
