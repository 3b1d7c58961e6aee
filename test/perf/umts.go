//go:build linux

package main

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/iubc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/utra"
	"github.com/tocsin/tocsin/sabp"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

const (
	// On the default CTCH: a schedule period, and the Schedule Message after it.
	nextPeriod = 9 * 8 * cbs.UMTSFrameDuration

	drxCycle = 128 // frames
)

// umts times a warning from its write to its first block on the CTCH, and a
// primary notification to the last of a crowd, one in each paging frame.
func umts(b *trial) ([]line, error) {
	var waits [3]sample
	err := each(len(waits), func(i int) error {
		s, err := b.umtsCell()
		if err == nil && i == 2 {
			waits[i], err = s.pagings()
		} else if err == nil {
			waits[i], err = s.urgentMessages(i == 1)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	const onItsWay = 20 * time.Millisecond
	within := func(measure string, s sample, bound time.Duration) line {
		return line{measure: measure, tocsin: s.String(), target: "within " + show(bound), verdict: judge(s.worst() <= bound+onItsWay)}
	}
	return []line{
		within("Warning to first block, idle CTCH", waits[0], nextPeriod),
		// A page may run over the period's end by one occasion.
		within("Warning to first block, full CTCH", waits[1], nextPeriod+8*cbs.UMTSFrameDuration),
		within("ETWS to the last handset, UMTS", waits[2], drxCycle*cbs.UMTSFrameDuration),
	}, nil
}

type umtsSystem struct {
	*system
	sabp *iubc.Conn
}

func (b *trial) umtsCell() (s umtsSystem, err error) {
	s.system = &system{trial: b}
	air, centre := rig.FreeAddress(), rig.FreeAddress()
	config := fmt.Sprintf("virtual: {gsmtap: %q}\numts: {cbc: {listen: %q}, cells: [{plmn: \"001-01\", lac: 23, sac: 1}]}\n", air, centre)
	if err := errors.Join(s.record(air), s.startAgent(b.tmpfs, config)); err != nil {
		return s, err
	}
	if s.sabp, err = iubc.Dial(b.ctx, centre); err == nil {
		b.later(func() { s.sabp.Close() })
	}
	return s, err
}

var serviceArea = []cbs.SAI{{PLMN: plmn, LAC: 23, SAC: 1}}

func (s umtsSystem) write(w sabp.WriteReplace) error {
	w.Areas, w.Content = serviceArea, append([]byte{1}, slices.Repeat([]byte{cbs.PageSize}, cbs.PageSize+1)...)
	_, err := s.sabp.Do(s.ctx, &w)
	return err
}

func (s umtsSystem) urgentMessages(full bool) (waits sample, err error) {
	for id := cbs.MessageID(1); full && id <= 5; id++ {
		if err := s.write(sabp.WriteReplace{Reference: cbs.Reference{ID: id}, Period: 1}); err != nil {
			return nil, err
		}
	}
	for i := range cbs.SerialNumber(urgentTrials) {
		// Each trial ends just after a Schedule Message, so this spreads them over the period.
		if err := s.sleep(nextPeriod * time.Duration(i) / urgentTrials); err != nil {
			return nil, err
		}
		r, asked := cbs.Reference{ID: 4370, Serial: i << 4}, time.Now()
		if err := s.write(sabp.WriteReplace{Reference: r, Period: 60, Broadcasts: 1}); err != nil {
			return nil, err
		}
		var began time.Time
		phone := handset.New(handset.Options{})
		if _, err := s.air.Await(s.ctx, asked, func(d airlog.Datagram) bool {
			if d.Channel == gsmtap.FACH && utra.Starts(d.Payload) {
				began = d.At
			}
			alerts, _ := phone.Receive(d.Octets) // a fault shows as a warning not received
			return len(alerts) > 0 && alerts[0].Reference == r
		}); err != nil {
			return nil, err
		}
		waits = append(waits, began.Sub(asked))
	}
	return waits, nil
}

func (s umtsSystem) pagings() (sample, error) {
	var crowd []handset.Options
	for imsi := range uint64(drxCycle) {
		crowd = append(crowd, handset.Options{Radio: handset.UMTS, PagingFrame: &handset.PagingFrame{IMSI: imsi, Cycle: drxCycle}})
	}
	return s.warnings(crowd,
		func(r cbs.Reference) error {
			return s.write(sabp.WriteReplace{Reference: r, Period: 1, Paging: true, NoContent: true, Type: new(cbs.TestWarning)})
		},
		func(r cbs.Reference) error {
			_, err := s.sabp.Do(s.ctx, &sabp.Kill{Reference: r, Areas: serviceArea})
			return err
		})
}
