package report

import "time"

// EventKind is what happened.
type EventKind string

// The kinds of event.
const (
	Started      EventKind = "started" // Detail says what became of the store
	Stopped      EventKind = "stopped"
	Reloaded     EventKind = "reloaded"
	Requested    EventKind = "request"     // Peer asked for Procedure, with Result
	FirstAired   EventKind = "first_aired" // in Cell
	Ended        EventKind = "ended"       // in Cell, after Count broadcasts; Detail says why
	AlarmRaised  EventKind = "alarm_raised"
	AlarmCleared EventKind = "alarm_cleared"
)

// Event is one line of the audit trail.
type Event struct {
	Seq        uint64     `json:"seq"`
	Time       time.Time  `json:"time"`
	Kind       EventKind  `json:"kind"`
	Technology Technology `json:"technology,omitempty"`
	Peer       string     `json:"peer,omitempty"`
	Procedure  string     `json:"procedure,omitempty"`
	Result     Result     `json:"result,omitempty"`
	Cell       string     `json:"cell,omitempty"`
	Channel    string     `json:"channel,omitempty"`
	Message    string     `json:"message,omitempty"` // identifier/serial, as in 4370/0x3000
	Count      uint64     `json:"count,omitempty"`
	Alarm      AlarmKind  `json:"alarm,omitempty"`
	Object     string     `json:"object,omitempty"` // of the alarm
	Severity   Severity   `json:"severity,omitempty"`
	Detail     string     `json:"detail,omitempty"`
}

// Events is one page of the audit trail.
type Events struct {
	Events []Event `json:"events"`
	// Next is the cursor to ask with next, and More says that events wait behind it.
	Next uint64 `json:"next"`
	More bool   `json:"more"`
	// Gap says that events after the given cursor may be gone for good.
	Gap bool `json:"gap"`
}
