package relay

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

const (
	// RSLTimeout is how long a BTS may take to name itself, the BSC to accept a
	// connection, and either to take a frame.
	RSLTimeout = 10 * time.Second

	// MaxCommands is how many of the agent's messages to one TRX are remembered for
	// matching an ERROR REPORT. It is twice the dedicated channels that a TRX can have.
	MaxCommands = 128

	// maxKeptFrame is far above the messages that are kept, and cuts short any other.
	maxKeptFrame = 512
)

// Abis is the link between the BTSs that connect to listen and their BSC.
func Abis(listen, bsc string, allow []netip.Prefix) Spec {
	return Spec{Kind: RSL, Listen: Endpoint{Address: listen}, Core: Endpoint{Address: bsc}, Allow: allow, DeadAfter: RSLTimeout}
}

var rslKind = kind{
	stack: "the BTS", core: "the BSC", link: "the RSL link",
	places:    256, // one for each TRX
	maxQueued: 256 << 10,
	listen:    listenIPA, dial: dialIPA, filter: newRSLFilter,
}

// What a TRX's next agent must know. The last four take an octet that says which.
const (
	keyUnit = iota << 8
	keyFirstFrom
	keySystemInformation
	keyLoad
	keyCall
)

// rslFilter follows the link of one TRX.
type rslFilter struct {
	pair   *pair
	named  bool
	spoken [2]bool // each side, in RSL and since the TRX was named

	commands []rsl.Message // the agent's, oldest first
	isCell   bool          // an agent has taken charge of its broadcasts
	stop     rsl.Frame     // for the agent's primary notification, while that stands
}

func newRSLFilter(p *pair) filter {
	s := &rslFilter{pair: p}
	unnamed := time.AfterFunc(RSLTimeout, func() {
		p.link.mu.Lock()
		defer p.link.mu.Unlock()
		if !s.named {
			p.stack.End(fmt.Errorf("the BTS gave no unit id in %v", RSLTimeout))
		}
	})
	context.AfterFunc(p.stack.Context(), func() { unnamed.Stop() })
	return s
}

func (s *rslFilter) pass(f *frame) bool {
	if !s.named && f.side == Stack {
		if _, s.named = rsl.Frame(f.Data).Unit(); s.named {
			s.pair.keep(keyUnit, *f)
		}
	}
	m := rsl.Frame(f.Data).Message()
	if m == nil || !s.named {
		return true
	}
	if !s.spoken[f.side] {
		// This tells the agent the stream, and that the BSC has taken the TRX.
		s.spoken[f.side] = true
		opening := *f
		opening.Data = rsl.NewFrame(rsl.Frame(f.Data).Stream(), []byte{0, 0})
		s.pair.keep(keyFirstFrom|int(f.side), opening)
	}
	if inCall, tells := m.InCall(); tells && inCall {
		s.keep(keyCall|int(m.Channel()), *f)
	} else if tells {
		s.pair.forget(keyCall|int(m.Channel()), *f)
	}
	if f.side == Stack {
		return s.fromBTS(m, *f)
	}
	return s.fromBSC(m, *f)
}

func (s *rslFilter) keep(key int, f frame) {
	if len(f.Data) > maxKeptFrame {
		f.Data = rsl.NewFrame(rsl.Frame(f.Data).Stream(), rsl.Frame(f.Data).Message()[:maxKeptFrame/2])
	}
	s.pair.keep(key, f)
}

func (s *rslFilter) fromBTS(m rsl.Message, f frame) (pass bool) {
	switch m.Type() {
	case rsl.CBCHLoadInd:
		s.keep(keyLoad, f)
		return !s.isCell
	case rsl.ErrorReport:
		// The BSC would not know what to make of one about the agent's message.
		if slices.ContainsFunc(s.commands, m.Report().IsAbout) {
			s.pair.show(f)
			return false
		}
	}
	return true
}

func (s *rslFilter) fromBSC(m rsl.Message, f frame) (pass bool) {
	switch m.Type() {
	case rsl.BCCHInformation:
		s.keep(keySystemInformation|int(m.SystemInfoType()), f)
	case rsl.ETWSCommand:
		if s.stop != nil {
			s.pair.link.log.Warn("kept the BSC's ETWS command from the BTS, where it would have ended a notification")
			return false
		}
	}
	return true
}

func (s *rslFilter) sent(out sctp.Message) {
	frame := rsl.Frame(out.Data)
	if len(frame) < len(rsl.NewFrame(0, nil)) || frame.Message() == nil {
		return
	}
	m := frame.Message()
	if len(s.commands) == MaxCommands {
		s.commands = slices.Delete(s.commands, 0, 1)
	}
	s.commands = append(s.commands, m)
	if m.Type() == rsl.ETWSCommand {
		s.isCell, s.stop = true, nil
		if stop := rsl.NewETWSCommand(nil); len(m) > len(stop) {
			s.stop = rsl.NewFrame(frame.Stream(), stop)
		}
	}
}

// abandoned stops a primary notification. A BTS has no timer for one, and OsmoBTS
// pages nobody for a call while it stands.
func (s *rslFilter) abandoned() {
	if s.stop != nil {
		s.pair.link.log.Warnf("stopped a primary notification, as no agent has served its cell for %v", absentAfter)
		stop := sctp.Message{Data: s.stop}
		s.sent(stop)
		s.pair.stack.Post(stop)
	}
}

func (*rslFilter) yields(sctp.Message) bool { return false }
