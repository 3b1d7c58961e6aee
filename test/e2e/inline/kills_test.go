package inline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

// skippingRestarts hides the PWS Restart Indication with which each agent begins.
type skippingRestarts struct{ sctp.Conn }

func (c skippingRestarts) Read() (sctp.Message, error) {
	for {
		if m, err := c.Conn.Read(); err != nil || !bytes.Equal(m.Data, restart.Data) {
			return m, err
		}
	}
}

func warning(n int) s1ap.Message {
	w := request(2 * n).(*s1ap.WriteReplaceWarningRequest)
	w.Period, w.Contents = 1, append(append([]byte{1}, vectors.Pattern(82)...), 82)
	return w
}

// Each round sends a twentieth of the traffic, with one warning just before the agent is
// killed and another while it is away.
func TestTrafficAndWarningsOutliveTwentyKills(t *testing.T) {
	const kills, perRound = 20, messages / 20
	t.Parallel()
	s := newSite(t)
	air, err := airlog.Record(s.air)
	if err != nil {
		t.Fatal(err)
	}
	defer air.Close()
	relay := rigtest.StartRelay(t, s.options)
	stack, core := s.join(enb) // it needs no agent
	agent := rigtest.Start(t, relay.Options)

	uplink, downlink := traffic(1), traffic(2)
	answers := make(chan struct{}, 2*kills)
	g, failed := errgroup.WithContext(t.Context())
	stopAborting := context.AfterFunc(failed, func() {
		if !errors.Is(context.Cause(failed), context.Canceled) { // as it is once Wait has succeeded
			stack.Abort()
			core.Abort()
		}
	})
	defer stopAborting()
	g.Go(func() error { return receive(stack, downlink, 0, nil) })
	g.Go(func() error {
		answered := 0
		return receive(skippingRestarts{core}, uplink, 2*kills, func(m s1ap.Message) error {
			if !succeeded(warning(answered), m) {
				return fmt.Errorf("warning %d was answered with %#v", answered, m)
			}
			answered++
			answers <- struct{}{}
			return nil
		})
	})
	send := func(conn sctp.Conn, all ...sctp.Message) {
		for _, m := range all {
			_ = conn.Write(m) // the other end misses it
		}
	}
	for round := 0; round < kills && failed.Err() == nil; round++ {
		from, half, to := round*perRound, round*perRound+perRound/2, (round+1)*perRound
		var sending sync.WaitGroup
		sending.Go(func() { send(stack, uplink[from:to]...) })
		send(core, downlink[from:half]...)
		send(core, pdu(warning(2*round)))
		time.Sleep(time.Duration(round*round) * 20 * time.Microsecond) // so that the kills find it at each stage
		agent.Kill()
		send(core, pdu(warning(2*round+1)))
		send(core, downlink[half:to]...)
		if round == kills-1 { // the last agent is to air them all, and each takes a paging cycle
			relay.Config = strings.Replace(relay.Config, "virtual: {", "virtual: {speed: 10, ", 1)
		}
		agent = rigtest.Start(t, relay.Options)
		sending.Wait()
		for range 2 {
			select {
			case <-answers:
			case <-failed.Done():
			}
		}
		t.Logf("kill %d is over", round+1)
	}
	if err := g.Wait(); err != nil {
		t.Fatal(err)
	}

	// No answer comes twice: the next thing that the MME hears is the answer to its next request.
	last := warning(2 * kills)
	send(core, pdu(last))
	if err := receive(skippingRestarts{core}, nil, 1, func(m s1ap.Message) error {
		if !succeeded(last, m) {
			return fmt.Errorf("after all the answers came %#v", m)
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}

	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	phone, shown := handset.New(handset.Options{Arriving: true}), map[cbs.Reference]bool{}
	if _, err := air.Await(ctx, time.Now(), func(d airlog.Datagram) bool {
		alerts, _ := phone.Receive(d.Octets) // what it cannot read, it does not show
		for _, alert := range alerts {
			shown[alert.Reference] = true
		}
		return len(shown) == 2*kills+1
	}); err != nil {
		t.Fatalf("a handset showed %d warnings: %v", len(shown), err)
	}
}
