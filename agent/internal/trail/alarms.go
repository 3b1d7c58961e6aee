package trail

import (
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/report"
)

const (
	maxStanding = 4096 // above one for every link, cell and channel
	maxCleared  = 128
)

// Alarms is the alarm table. Its methods may be called from any goroutine, and
// wait for nothing. A call that changes nothing is cheap and leaves no trace.
type Alarms struct {
	trail *Trail
	log   logrus.FieldLogger

	mu       sync.Mutex
	standing []*report.Alarm // oldest first
	index    map[alarmKey]*report.Alarm
	cleared  []report.Alarm
	raised   uint32
}

type alarmKey struct {
	kind   report.AlarmKind
	object string
}

// NewAlarms returns an empty table, whose changes go to the trail and the log.
func NewAlarms(trail *Trail, log logrus.FieldLogger) *Alarms {
	return &Alarms{trail: trail, log: log, index: map[alarmKey]*report.Alarm{}}
}

// Raise makes an alarm stand. If it already does, only its text changes.
func (a *Alarms) Raise(kind report.AlarmKind, object, text string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	key := alarmKey{kind, object}
	if alarm := a.index[key]; alarm != nil {
		alarm.Text = clip(text)
		return
	}
	a.raised++
	class := kind.Class()
	alarm := &report.Alarm{
		ID: a.raised, Kind: kind, Severity: class.Severity, EventType: class.EventType, ProbableCause: class.ProbableCause,
		Object: clip(object), Text: clip(text), Raised: time.Now(),
	}
	log := a.log.WithFields(logrus.Fields{"alarm": kind, "object": object, "severity": alarm.Severity, "reason": text})
	if len(a.standing) == maxStanding {
		log.Error("the alarm table is full, so this alarm is not kept")
		return
	}
	a.index[key], a.standing = alarm, append(a.standing, alarm)
	a.trail.Add(report.Event{Kind: report.AlarmRaised, Alarm: kind, Object: object, Severity: alarm.Severity, Detail: text})
	if alarm.Severity == report.Critical {
		log.Error("alarm raised")
	} else {
		log.Warn("alarm raised")
	}
}

// Clear ends an alarm, if it stands.
func (a *Alarms) Clear(kind report.AlarmKind, object string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	key := alarmKey{kind, object}
	alarm := a.index[key]
	if alarm == nil {
		return
	}
	delete(a.index, key)
	a.standing = slices.DeleteFunc(a.standing, func(other *report.Alarm) bool { return other == alarm })
	alarm.Severity, alarm.Cleared = report.Cleared, new(time.Now())
	if len(a.cleared) == maxCleared {
		a.cleared = slices.Delete(a.cleared, 0, 1)
	}
	a.cleared = append(a.cleared, *alarm)
	a.trail.Add(report.Event{Kind: report.AlarmCleared, Alarm: kind, Object: object, Severity: report.Cleared})
	a.log.WithFields(logrus.Fields{"alarm": kind, "object": object}).Info("alarm cleared")
}

// List returns a copy of the table.
func (a *Alarms) List() report.Alarms {
	a.mu.Lock()
	defer a.mu.Unlock()
	list := report.Alarms{Standing: make([]report.Alarm, len(a.standing)), Cleared: slices.Clone(a.cleared)}
	for i, alarm := range a.standing {
		list.Standing[i] = *alarm
	}
	return list
}

// Set makes an alarm stand for a fault, or clears it for nil.
func (a *Alarms) Set(kind report.AlarmKind, object string, fault error) {
	if fault != nil {
		a.Raise(kind, object, fault.Error())
	} else {
		a.Clear(kind, object)
	}
}
