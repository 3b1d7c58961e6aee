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

// The kinds of alarm. Each has a row in AlarmClasses.
const (
	CellDown            AlarmKind = "cell_down"            // the radio cannot transmit in a cell
	LinkDown            AlarmKind = "link_down"            // the CBC or one MME is not connected
	CoreUnreachable     AlarmKind = "core_unreachable"     // a technology has no link to its core network
	Overloaded          AlarmKind = "overloaded"           // a channel cannot keep its periods
	StoreFailing        AlarmKind = "store_failing"        // the disk is full, read-only or hung
	ReloadFailed        AlarmKind = "reload_failed"        // the configuration file was refused on SIGHUP
	IdentityMismatch    AlarmKind = "identity_mismatch"    // an inline eNB stack disagrees with the configuration
	DialectMismatch     AlarmKind = "dialect_mismatch"     // a CBC speaks another dialect of CBSP than is configured
	ListenFailed        AlarmKind = "listen_failed"        // an address cannot be bound yet
	WarningRefused      AlarmKind = "warning_refused"      // a cell refused a real warning
	WarningExpired      AlarmKind = "warning_expired"      // a warning was ended for want of the core network's word
	WarningStuck        AlarmKind = "warning_stuck"        // the radio keeps losing what a warning needs
	StackUnreadable     AlarmKind = "stack_unreadable"     // a modem cannot parse its eNB stack's messages
	VirtualRadio        AlarmKind = "virtual_radio"        // a remote peer's warnings go to a radio that transmits nothing
	RSLOnLoopback       AlarmKind = "rsl_on_loopback"      // a BTS would give a remote BSC a loopback address for speech
	CertificateExpiring AlarmKind = "certificate_expiring" // a certificate has expired, or soon will
)

// EventType is an alarm's category (ITU-T X.733 8.1.1).
type EventType string

// The event types in use.
const (
	Communications   EventType = "communicationsAlarm"
	QualityOfService EventType = "qualityOfServiceAlarm"
	ProcessingError  EventType = "processingErrorAlarm"
	Equipment        EventType = "equipmentAlarm"
)

// AlarmClass is what all alarms of a kind have in common.
type AlarmClass struct {
	Kind          AlarmKind
	Severity      Severity
	EventType     EventType
	ProbableCause string // one of X.733 8.1.2.1
}

// AlarmClasses has every kind. An alarm is critical if warnings cannot reach
// handsets, major if they are at risk, and minor if they are late.
var AlarmClasses = []AlarmClass{
	{CellDown, Critical, Equipment, "transmitterFailure"},
	{CoreUnreachable, Critical, Communications, "communicationsSubsystemFailure"},
	{WarningRefused, Critical, QualityOfService, "transmitFailure"},
	{WarningStuck, Critical, QualityOfService, "transmitFailure"},
	{VirtualRadio, Critical, ProcessingError, "configurationOrCustomizationError"},
	{LinkDown, Major, Communications, "lossOfSignal"},
	{ListenFailed, Major, ProcessingError, "underlyingResourceUnavailable"},
	{WarningExpired, Major, Communications, "communicationsSubsystemFailure"},
	{StackUnreadable, Major, ProcessingError, "corruptData"},
	{StoreFailing, Major, ProcessingError, "fileError"},
	{IdentityMismatch, Major, ProcessingError, "configurationOrCustomizationError"},
	{DialectMismatch, Major, ProcessingError, "configurationOrCustomizationError"},
	{RSLOnLoopback, Major, ProcessingError, "configurationOrCustomizationError"},
	{CertificateExpiring, Major, ProcessingError, "thresholdCrossed"},
	{Overloaded, Minor, QualityOfService, "congestion"},
	{ReloadFailed, Warning, ProcessingError, "configurationOrCustomizationError"},
}

// Class is the kind's row in AlarmClasses.
func (k AlarmKind) Class() AlarmClass {
	for _, c := range AlarmClasses {
		if c.Kind == k {
			return c
		}
	}
	return AlarmClass{k, Major, ProcessingError, "softwareError"}
}

// Alarm is a fault that stands, or that stood and has cleared.
type Alarm struct {
	ID            uint32     `json:"id"` // counts the alarms since the start, from 1
	Kind          AlarmKind  `json:"kind"`
	Object        string     `json:"object"` // the cell, channel or link
	Severity      Severity   `json:"severity"`
	EventType     EventType  `json:"event_type"`
	ProbableCause string     `json:"probable_cause"`
	Text          string     `json:"text"`
	Raised        time.Time  `json:"raised"`
	Cleared       *time.Time `json:"cleared,omitempty"`
}

// Alarms are the standing alarms and the latest cleared ones, oldest first.
type Alarms struct {
	Standing []Alarm `json:"standing"`
	Cleared  []Alarm `json:"cleared"`
}
