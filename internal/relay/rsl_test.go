package relay

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// ipa frames an RSL message for stream 0.
func ipa(message string) string { return fmt.Sprintf("%04x00%x", len(unhex(message)), unhex(message)) }

var (
	unitID    = fmt.Sprintf("000afe05000708%x00", "1/0/0")
	opening   = ipa("0000")
	si4       = ipa("0c11 0180 1e04 2701 41")
	underflow = ipa("0c1e 0130 2d02")
	etwsStart = ipa("0c7f 0190 2a01 55")
	etwsStop  = ipa("0c7f 0190 2a00")
)

func withRSL(t *testing.T, test func(*site)) {
	withSite(t, RSL, func(s *site) {
		s.stack.say(unitID)
		s.core.say(si4)
		s.stack.forget()
		s.core.forget()
		test(s)
	})
}

func TestANewAgentLearnsTheCellAndItsCalls(t *testing.T) {
	withRSL(t, func(s *site) {
		call, newSI4, later := ipa("0206 0109 0200"), ipa("0c11 0180 1e04 2701 42"), ipa("0c1e 0130 2d02 2e01")
		s.stack.say(ipa("0822 0109"), call, ipa("0822 010a"), underflow, ipa("0828 0109"), later)
		s.core.say(ipa("082e 010a"), newSI4, ipa("0c15 0190"))
		s.expect(s.agent(), "opened", "stack "+unitID, "core "+opening, "stack "+opening, "stack "+call, "stack "+later, "core "+newSI4)
	})
}

func TestAPrimaryNotificationStopsFiveSecondsAfterItsAgent(t *testing.T) {
	for name, next := range map[string]func(*site){
		"with no other": func(*site) {},
		"with another that does not serve the cell": func(s *site) { s.agent() },
	} {
		t.Run(name, func(t *testing.T) {
			withRSL(t, func(s *site) {
				a := s.agent()
				a.send(etwsStart)
				time.Sleep(time.Minute)
				a.stop()
				next(s)
				s.core.say(etwsStop) // the BSC's, which does not count
				time.Sleep(absentAfter - time.Millisecond)
				s.stack.expect(s.t, etwsStart)
				time.Sleep(time.Millisecond)
				s.stack.expect(s.t, etwsStop)

				s.core.say(etwsStart)
				time.Sleep(time.Minute)
				s.stack.expect(s.t, etwsStart)
			})
		})
	}
}

func TestAPrimaryNotificationThatTheNextAgentTakesUpStands(t *testing.T) {
	withRSL(t, func(s *site) {
		a := s.agent()
		a.send(etwsStart)
		a.stop()
		time.Sleep(absentAfter - time.Second)
		s.agent().send(etwsStart)
		time.Sleep(time.Minute)
		s.stack.expect(s.t, etwsStart, etwsStart)
	})
}

func TestTheBSCHearsNothingOfBroadcastsWhileTheAgentIsAway(t *testing.T) {
	withRSL(t, func(s *site) {
		a := s.agent()
		a.send(etwsStop)
		a.send(ipa("0c1d 0130"))
		a.stop()
		ownRefusal := ipa("101c 1a0164 1c21")
		s.stack.say(underflow, ipa("101c 1a0162 1c1d"), ownRefusal)
		s.core.expect(s.t, ownRefusal)
	})
}

func TestWhatIsKeptIsBounded(t *testing.T) {
	withRSL(t, func(s *site) {
		for kind := range 1000 {
			s.core.say(ipa(fmt.Sprintf("0c11 0180 1e%02x %s", kind%256, strings.Repeat("00", 4000))))
		}
		size := 0
		for _, told := range s.agent().take() {
			size += len(told) / 2
		}
		if size > 256*maxKeptFrame {
			s.t.Errorf("%d octets were kept", size)
		}
	})
}

// FuzzOrders plays an agent that sends anything at all.
func FuzzOrders(f *testing.F) {
	for _, data := range []string{etwsStart, "00", "000000", ""} {
		for _, kind := range []frameType{frameSend, frameAnswer, frameHello} {
			order := frame{kind: kind, pair: 1}
			order.Data = unhex(data)
			f.Add(order.append(nil))
		}
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		withRSL(t, func(s *site) {
			a := s.attach(true)
			for in := strings.NewReader(string(octets)); ; {
				order, err := readFrame(in)
				if err != nil {
					break
				}
				a.order(order)
			}
			a.detach(time.Now())
			time.Sleep(absentAfter)
			s.core.forget()
			s.stack.say(ipa("0828 0109"), ipa("101c 1a0164 2602 ffff"))
			if s.stack.ctx.Err() != nil && len(octets) < rslKind.maxQueued/4 {
				t.Error("the link has ended, and the calls on it")
			}
		})
	})
}
