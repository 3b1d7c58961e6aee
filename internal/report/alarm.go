package report

import "time"

// Severity is an alarm's perceived severity (ITU-T X.733 8.1.2.3).
type Severity string

// The severities.
const (
	Critical Severity = "critical"
	Major    Severity = "major"
	Minor    Severity = "minor"
	Warning  Severity = "warning"
	Cleared  Severity = "cleared"
)

// AlarmKind is what is wrong.
type AlarmKind string

// The kinds of alarm.
const (
	CellDown         AlarmKind = "cell_down"         // the radio cannot transmit in a cell
	LinkDown         AlarmKind = "link_down"         // the CBC or one MME is not connected
	CoreUnreachable  AlarmKind = "core_unreachable"  // no MME is connected
	Overloaded       AlarmKind = "overloaded"        // a channel cannot keep its periods
	StoreFailing     AlarmKind = "store_failing"     // the disk is full, read-only or hung
	ReloadFailed     AlarmKind = "reload_failed"     // the configuration file was refused on SIGHUP
	IdentityMismatch AlarmKind = "identity_mismatch" // an inline eNB stack disagrees with the configuration
	ListenFailed     AlarmKind = "listen_failed"     // an address cannot be bound yet
	WarningRefused   AlarmKind = "warning_refused"   // a cell refused a real warning
	WarningExpired   AlarmKind = "warning_expired"   // a warning was ended for want of the core network's word
)

// AlarmKinds lists every kind.
var AlarmKinds = []AlarmKind{
	CellDown, LinkDown, CoreUnreachable, Overloaded, StoreFailing, ReloadFailed, IdentityMismatch,
	ListenFailed, WarningRefused, WarningExpired,
}

// Severity is critical if warnings cannot reach handsets, major if they are at
// risk, and minor if they are late.
func (k AlarmKind) Severity() Severity {
	switch k {
	case CellDown, CoreUnreachable, WarningRefused:
		return Critical
	case Overloaded:
		return Minor
	case ReloadFailed:
		return Warning
	default:
		return Major
	}
}

// Alarm is a fault that stands, or that stood and has cleared.
type Alarm struct {
	Kind     AlarmKind  `json:"kind"`
	Object   string     `json:"object"` // the cell, channel or link
	Severity Severity   `json:"severity"`
	Text     string     `json:"text"`
	Raised   time.Time  `json:"raised"`
	Cleared  *time.Time `json:"cleared,omitempty"`
}

// Alarms are the standing alarms and the latest cleared ones, oldest first.
type Alarms struct {
	Standing []Alarm `json:"standing"`
	Cleared  []Alarm `json:"cleared"`
}
