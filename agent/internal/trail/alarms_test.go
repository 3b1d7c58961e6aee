package trail

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/internal/report"
)

func TestOnlyChangesOfAlarmsAreRecorded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		trail := open(disktest.New(nil))
		defer trail.Close()
		log, logged := test.NewNullLogger()
		alarms, start := NewAlarms(trail, log), time.Now()

		alarms.Clear(report.CellDown, "a")
		alarms.Raise(report.CellDown, "a", "silent")
		alarms.Raise(report.LinkDown, "a", "refused")
		time.Sleep(time.Second)
		alarms.Raise(report.LinkDown, "a", "timed out")
		alarms.Clear(report.CellDown, "a")
		alarms.Clear(report.CellDown, "a")
		alarms.Clear(report.LinkDown, "b")

		if d := cmp.Diff(report.Alarms{
			Standing: []report.Alarm{{ID: 2, EventType: report.Communications, ProbableCause: "lossOfSignal", Kind: report.LinkDown, Object: "a", Severity: report.Major, Text: "timed out", Raised: start}},
			Cleared:  []report.Alarm{{ID: 1, EventType: report.Equipment, ProbableCause: "transmitterFailure", Kind: report.CellDown, Object: "a", Severity: report.Cleared, Text: "silent", Raised: start, Cleared: new(time.Now())}},
		}, alarms.List()); d != "" {
			t.Error(d)
		}
		if d := cmp.Diff([]report.Event{
			{Kind: report.AlarmRaised, Alarm: report.CellDown, Object: "a", Severity: report.Critical, Detail: "silent"},
			{Kind: report.AlarmRaised, Alarm: report.LinkDown, Object: "a", Severity: report.Major, Detail: "refused"},
			{Kind: report.AlarmCleared, Alarm: report.CellDown, Object: "a", Severity: report.Cleared},
		}, trail.After(0, 10).Events, cmpopts.IgnoreFields(report.Event{}, "Seq", "Time")); d != "" {
			t.Error(d)
		}
		if n := len(logged.AllEntries()); n != 3 {
			t.Errorf("%d lines were logged, want 3", n)
		}
	})
}

func TestAlarmTableIsBounded(t *testing.T) {
	trail := Open(disktest.New(nil), quietLog())
	defer trail.Close()
	alarms := NewAlarms(trail, quietLog())
	for i := range maxStanding + 1 {
		alarms.Raise(report.Overloaded, fmt.Sprint(i), "")
	}
	for i := range 2 * maxCleared {
		alarms.Clear(report.Overloaded, fmt.Sprint(i))
	}
	list := alarms.List()
	if len(list.Standing) != maxStanding-2*maxCleared || len(list.Cleared) != maxCleared || list.Cleared[0].Object != fmt.Sprint(maxCleared) {
		t.Errorf("%d alarms stand, and %d are cleared, from %q on", len(list.Standing), len(list.Cleared), list.Cleared[0].Object)
	}
}
