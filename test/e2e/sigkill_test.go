package e2e

import (
	"context"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/s1ap"
)

// A ledger is what a peer has been told of its messages.
type ledger struct {
	technology report.Technology
	luck       *rand.Rand
	toggle     func(ctx context.Context, ref cbs.Reference, runs bool) error

	runs         [16]bool // by identifier
	unanswered   int      // the one that may be either way
	acknowledged int
}

// load writes and kills until the agent dies. It calls busy at each reply.
func (l *ledger) load(ctx context.Context, busy func()) {
	for {
		l.unanswered = l.luck.IntN(len(l.runs))
		err := l.toggle(ctx, cbs.Reference{ID: cbs.MessageID(l.unanswered)}, l.runs[l.unanswered])
		if busy(); err != nil {
			return
		}
		l.runs[l.unanswered] = !l.runs[l.unanswered]
		l.acknowledged++
	}
}

// check compares a restarted agent with the ledger, and takes its word for the rest.
func (l *ledger) check(b *site, status report.Status, vouched bool) {
	var runs [len(l.runs)]bool
	for _, broadcast := range status.Broadcasts {
		if broadcast.Technology == l.technology {
			runs[broadcast.ID] = true
		}
	}
	if l.runs[l.unanswered] = runs[l.unanswered]; runs != l.runs && vouched {
		b.Fatalf("%s after %d replies: runs\n%v, was told\n%v", l.technology, l.acknowledged, runs, l.runs)
	}
	l.runs = runs
}

func TestSIGKILLLosesNothingAcknowledgedAndRevivesNothingKilled(t *testing.T) {
	t.Parallel()
	b := newSite(t, 200)
	b.options.Config += "log: {level: warning}"
	gsm := &ledger{technology: report.GSM, luck: rand.New(rand.NewPCG(1, 0)), toggle: func(ctx context.Context, ref cbs.Reference, runs bool) error {
		var m cbsp.Message = gsmWrite(ref, 100, 0)
		if runs {
			m = gsmKill(ref)
		}
		_, err := b.cbc.Do(ctx, m)
		return err
	}}
	lte := &ledger{technology: report.LTE, luck: rand.New(rand.NewPCG(2, 0)), toggle: func(ctx context.Context, ref cbs.Reference, runs bool) (err error) {
		if runs {
			_, err = b.enb.Kill(ctx, &s1ap.KillRequest{Reference: ref})
		} else {
			_, err = b.enb.Write(ctx, lteWrite(ref, 100))
		}
		return err
	}}

	kills := 200
	if testing.Short() {
		kills = 20
	}
	luck, hangs := rand.New(rand.NewPCG(3, 0)), 0
	for i := 0; ; i++ {
		b.start()
		// A reply vouches for nothing while the disk hangs, as a busy machine's may.
		before := hangs
		hangs = strings.Count(b.agent.Log(), string(report.StoreFailing))
		status := b.status()
		gsm.check(b, status, hangs == before)
		lte.check(b, status, hangs == before)
		if i == kills {
			break
		}

		ctx, cancel := context.WithCancel(t.Context())
		var busy, done sync.WaitGroup
		for _, l := range []*ledger{gsm, lte} {
			busy.Add(1)
			done.Go(func() { l.load(ctx, sync.OnceFunc(busy.Done)) })
		}
		busy.Wait()
		time.Sleep(time.Duration(luck.IntN(10000)) * time.Microsecond) // picks the instant
		b.agent.Kill()
		cancel()
		done.Wait()
	}
	t.Logf("%d kills, %d CBSP and %d S1AP replies, %d disk alarms", kills, gsm.acknowledged, lte.acknowledged, hangs)
	if gsm.acknowledged < kills || lte.acknowledged < kills {
		t.Error("the agent was not under load")
	}
}
