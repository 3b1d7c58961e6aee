package s1ap

import (
	"fmt"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

func TestAMiscodedTimeToWaitDoesNotHideTheCause(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(1)
		mme.expect(&setupRequest)
		mme.sendOctets(vectors.Hex(t, "4011000d00000200024001450041400160")) // from VectorCore's MME
		r.expect("down: the MME refused S1 Setup: misc/unknown-PLMN; it must serve one of the cells' PLMNs and tracking areas")
		same(t, r.Stats(), Stats{Tolerated: 1})
		mme.expect(&setupRequest)
	})
}

func TestAnEmptyMMENameIsDropped(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		mme := r.accept(1)
		mme.expect(&setupRequest)
		mme.sendOctets(vectors.Hex(t, "2011001b000003003d40000069000b000000f11000000002000100574001ff"))
		r.expect("up: ")
		same(t, r.Stats(), Stats{Connects: 1, Tolerated: 1})
		r.carriesAWarning(mme)
	})
}

func TestNoPartOfAWarningIsDropped(t *testing.T) {
	for _, id := range []IE{ieWarningAreaList, ieWarningType, ieDataCodingScheme} {
		if m, err := Decode(edited(t, write(), drop(id), add(id, Ignore))); err == nil {
			t.Errorf("with IE %d empty, got %+v", id, m)
		}
	}
}

func TestASlowMMEGetsLongerAtEachTry(t *testing.T) {
	withLink(t, func(t *testing.T, r *rig) {
		unanswered := func(wait time.Duration) {
			mme := r.accept(1)
			mme.expect(&setupRequest)
			takes(t, wait, wait, func() { mme.expectEnd(sctp.ErrAborted) })
			r.expect(fmt.Sprint("down: the MME did not answer S1 Setup within ", wait))
		}
		for _, seconds := range []int{5, 10, 20, 40, 60} {
			unanswered(time.Duration(seconds) * time.Second)
		}
		mme := r.accept(1)
		mme.expect(&setupRequest)
		time.Sleep(59 * time.Second)
		mme.send(&setupResponse)
		r.expect("up: mme-a")

		mme.Close()
		r.expect("down: the MME closed the association")
		unanswered(5 * time.Second)
	})
}
