package relay

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// The relay reads only the outside of these.
const (
	s1SetupRequest  = "0011000f000001003b00080000f110000019b0"
	s1SetupResponse = "20110003000000"
	s1Paging        = "000a4001ff"
	s1Write         = "00240001a1"
	s1Written       = "20240001a1"
	s1KillRequest   = "002b0001a2"
	s1Killed        = "202b0001a2"
)

func withS1(t *testing.T, test func(*site)) {
	withSite(t, S1, func(s *site) {
		s.stack.say(s1SetupRequest)
		s.core.say(s1SetupResponse)
		s.stack.forget()
		s.core.forget()
		test(s)
	})
}

func setUp(then ...string) []string {
	return append([]string{"opened", "stack " + s1SetupRequest, "core " + s1SetupResponse}, then...)
}

func TestARequestIsAnsweredOnceWhicheverAgentDies(t *testing.T) {
	withS1(t, func(s *site) {
		s.core.say(s1Write, s1Paging)
		s.stack.expect(s.t, s1Paging)
		time.Sleep(holdFor - time.Second)

		first := s.agent()
		s.core.say(s1KillRequest)
		s.expect(first, setUp("request "+s1Write, "request "+s1KillRequest)...)
		first.answer(0, s1Written)
		first.stop()

		second := s.agent()
		s.expect(second, setUp("request "+s1KillRequest)...)
		if first.answer(1, s1Killed) || !second.answer(0, s1Killed) {
			s.t.Error("only the agent that is attached may answer")
		}
		second.stop()
		s.expect(s.agent(), setUp()...)
		s.core.expect(s.t, s1Written, s1Killed)
		s.stack.expect(s.t)
	})
}

func TestOnlyTheNextAgentIsToldOfARequestThatWaitedTooLong(t *testing.T) {
	withS1(t, func(s *site) {
		s.core.say(s1Write)
		time.Sleep(holdFor)
		s.core.say(s1KillRequest)
		time.Sleep(time.Millisecond)
		a := s.agent()
		s.expect(a, setUp("missed: a request waited over 10s for the agent", "request "+s1KillRequest)...)
		a.answer(0, "")
		a.stop()
		s.expect(s.agent(), setUp()...)
		s.core.expect(s.t)
	})
}

func TestTheOldestRequestsGiveWay(t *testing.T) {
	withS1(t, func(s *site) {
		const size, count = 16000, maxHeld/16000 + 10
		for i := range count {
			s.core.say(fmt.Sprintf("002400be80%06x%s", i, strings.Repeat("00", size-3)))
		}
		told := s.agent().take()
		if told[3] != "missed: over 4 MiB of requests waited for the agent" || told[len(told)-1] != fmt.Sprintf("request 002400be80%06x", count-1) {
			s.t.Errorf("the agent was told %q, and at last %q", told[3], told[len(told)-1])
		}
		if held := len(told) - 4; held*size > maxHeld || held < count-20 {
			s.t.Errorf("%d of %d requests were held", held, count)
		}
	})
}

func TestTheLossOfTheCoreWithItsRequestsIsTold(t *testing.T) {
	withS1(t, func(s *site) {
		s.core.say(s1Write)
		s.core.end(sctp.ErrAborted)
		time.Sleep(time.Second)
		s.expect(s.agent(), "missed: the MME was lost while its requests waited for the agent")
	})
}

func TestAStuckAgentHoldsUpNoCallAndGetsNoStaleRequest(t *testing.T) {
	withS1(t, func(s *site) {
		a := s.agent()
		a.stuck.Add(1)
		s.core.say(s1Write, s1KillRequest, s1Paging)
		s.stack.expect(s.t, s1Paging)
		time.Sleep(holdFor + time.Second)
		a.stuck.Done()
		s.expect(a, setUp("request "+s1Write, "missed: a request had waited 11s for the agent")...)
	})
}

func TestAnAgentThatFallsFarBehindStartsAfresh(t *testing.T) {
	withS1(t, func(s *site) {
		a := s.agent()
		a.stuck.Add(1)
		for range maxMailbox/16000 + 10 {
			s.core.say("002400be80" + strings.Repeat("00", 16000))
		}
		s.core.say(s1Paging)
		s.stack.expect(s.t, s1Paging)
		a.stuck.Done()
		time.Sleep(time.Second)
		told := strings.Join(a.take(), "\n")
		if !strings.Contains(told, "missed: "+errBehind.Error()+"\n"+strings.Join(setUp(), "\n")) {
			s.t.Errorf("the agent was told %.400s", told)
		}
	})
}

func TestARequestThatLayInTheSocketOfAStalledRelayIsStale(t *testing.T) {
	withS1(t, func(s *site) {
		a := s.agent()
		s.clock = new(stallClock)
		s.clock.tick(time.Now())
		time.Sleep(14 * time.Second) // with no tick
		s.core.say(s1Write)
		time.Sleep(tickEvery)
		s.core.say(s1KillRequest)
		s.expect(a, setUp("missed: a request had waited 14s for the agent", "request "+s1KillRequest)...)
	})
}

func TestAPeersSilenceIsKnownAsSuchAcrossTheProtocol(t *testing.T) {
	for why, want := range map[error]bool{sctp.ErrDead: true, sctp.ErrAborted: false} {
		if got := faultFrame(frameClosed, 1, fmt.Errorf("lost the MME: %w", why)).fault(); errors.Is(got, sctp.ErrDead) != want {
			t.Errorf("%v: want %v", got, want)
		}
	}
}
