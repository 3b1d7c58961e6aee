// Package report holds what the agent tells an OAM system about itself: its
// status, its alarms and its audit trail. The field names are part of the HTTP
// API, in JSON and MessagePack alike.
package report

import "time"

// Technology is a radio access technology.
type Technology string

// The technologies.
const (
	GSM  Technology = "gsm"
	UMTS Technology = "umts"
	LTE  Technology = "lte"
)

// Status is the agent at one instant.
type Status struct {
	Site         Site          `json:"site"`
	Version      string        `json:"version"`
	Started      time.Time     `json:"started"`
	Time         time.Time     `json:"time"`
	Ready        bool          `json:"ready"`            // as /readyz says; the HTTP server fills this and Reason
	Reason       string        `json:"reason,omitempty"` // why it is not ready
	Links        []Link        `json:"links"`
	Cells        []Cell        `json:"cells"`
	Broadcasts   []Broadcast   `json:"broadcasts"`
	Requests     []Requests    `json:"requests"`
	Radios       []Radio       `json:"radios"`
	Store        Store         `json:"store"`
	Relay        *Relay        `json:"relay,omitempty"` // if there is an inline link
	Certificates []Certificate `json:"certificates,omitempty"`
}

// Site tells an agent from the others of its fleet.
type Site struct {
	Name   string            `json:"name"`
	Labels map[string]string `json:"labels,omitempty"`
}

// Relay is what holds the inline links.
type Relay struct {
	Separate bool      `json:"separate"` // it is a process of its own, so calls outlive the agent
	Version  string    `json:"version"`
	Older    bool      `json:"older"` // than the agent: an update has left it running
	Started  time.Time `json:"started"`
}

// Certificate is one that the agent has loaded.
type Certificate struct {
	Key     string    `json:"key"` // of the configuration
	Expires time.Time `json:"expires"`
}

// Link is the connection to the CBC or to one MME.
type Link struct {
	Technology Technology `json:"technology"`
	Name       string     `json:"name"`           // the configured address
	Peer       string     `json:"peer,omitempty"` // the CBC's address, or the MME's name
	Up         bool       `json:"up"`
	Since      time.Time  `json:"since"`
	Reason     string     `json:"reason,omitempty"` // why it is down
	Connects   uint64     `json:"connects"`
	Malformed  uint64     `json:"malformed"` // messages answered with a protocol error
	Tolerated  uint64     `json:"tolerated"` // messages accepted although they bend a rule
}

// Cell is one GSM, UMTS or LTE cell.
type Cell struct {
	Technology Technology `json:"technology"`
	Name       string     `json:"name"` // CGI, SAI or ECGI
	Up         bool       `json:"up"`
	Reason     string     `json:"reason,omitempty"` // why it is down
	Channels   []Channel  `json:"channels"`
}

// Channel is one of a cell's ways to the handsets.
type Channel struct {
	Name string `json:"name"` // basic, extended, ctch, paging; sib10, sib11, sib12
	// Messages is how many are being broadcast.
	Messages int `json:"messages"`
	// Load is the share of the airtime that is asked for. Above 1, periods
	// cannot be kept.
	Load           float64 `json:"load"`
	BackgroundLoad float64 `json:"background_load"`
	DRXPeriod      int     `json:"drx_period,omitempty"`
	Broadcasts     uint64  `json:"broadcasts"`   // whole messages sent since the start
	MissedSlots    uint64  `json:"missed_slots"` // slots that passed unplanned, or whose contents the radio lost
	// Timeline holds the latest slots, oldest first; on LTE a slot is a SIB1
	// period. Slot counts the slots so far, and SlotSeconds is the length of one.
	Timeline    []Slot  `json:"timeline"`
	Slot        uint64  `json:"slot"`
	SlotSeconds float64 `json:"slot_seconds"`
}

// SlotUse is what a slot was used for.
type SlotUse string

// The uses of a slot.
const (
	Idle     SlotUse = "idle"
	Message  SlotUse = "message"
	Schedule SlotUse = "schedule"
	Missed   SlotUse = "missed"
)

// Slot is one step of a channel's timeline.
type Slot struct {
	Use    SlotUse `json:"use"`
	ID     uint16  `json:"id,omitempty"`
	Serial uint16  `json:"serial,omitempty"`
	Part   int     `json:"part,omitempty"` // page or segment, from 1
}

// Broadcast is one message on one channel of one cell.
type Broadcast struct {
	Technology  Technology `json:"technology"`
	Cell        string     `json:"cell"`
	Channel     string     `json:"channel"`
	ID          uint16     `json:"id"`
	Serial      uint16     `json:"serial"`
	Category    string     `json:"category,omitempty"`
	WarningType string     `json:"warning_type,omitempty"` // of a primary notification
	Parts       int        `json:"parts"`                  // pages or segments
	Requested   int        `json:"requested"`              // broadcasts; 0 is until killed
	Completed   uint64     `json:"completed"`
	Finished    bool       `json:"finished"`
	// Period is as requested and AchievedPeriod the mean so far, in seconds of
	// radio time; Remaining is what is left of a primary notification's life.
	Period         float64 `json:"period_seconds"`
	AchievedPeriod float64 `json:"achieved_period_seconds,omitempty"`
	Remaining      float64 `json:"remaining_seconds,omitempty"`
	DCS            uint8   `json:"dcs"`
	// Contents is CB Data (TS 23.041 9.4.2.2.5) on both technologies. It is the
	// agent's own copy, and is only read.
	Contents []byte `json:"-"`
	// Coordinates are the Warning Area Coordinates that go on air, and are only read too.
	Coordinates []byte `json:"-"`
	// The HTTP server fills the rest, for display.
	Gravity  Gravity `json:"gravity"`
	Title    string  `json:"title,omitempty"` // what a handset calls this identifier
	Text     string  `json:"text,omitempty"`  // Contents decoded, or in hex if they are not text
	Coding   string  `json:"coding,omitempty"`
	Language string  `json:"language,omitempty"`
	// Shapes are Coordinates decoded, unless ShapesFault says why they cannot be.
	Shapes      []Shape `json:"shapes,omitempty"`
	ShapesFault string  `json:"shapes_fault,omitempty"`
}

// Requests counts the requests of one kind that had one result.
type Requests struct {
	Technology Technology `json:"technology"`
	Procedure  string     `json:"procedure"` // write, replace, kill, kill_all, status, load, drx, reset
	Result     Result     `json:"result"`
	Count      uint64     `json:"count"`
}

// Result is how a request ended.
type Result string

// The results.
const (
	OK        Result = "ok"
	Partial   Result = "partial" // some cells refused
	Failed    Result = "failed"
	Duplicate Result = "duplicate"
	Foreign   Result = "foreign" // it names none of our cells
)

// Radio is the health of one technology's driver.
type Radio struct {
	Technology      Technology `json:"technology"`
	Driver          string     `json:"driver"`
	Resets          uint64     `json:"resets"`
	BadFrames       uint64     `json:"bad_frames"`
	Retransmissions uint64     `json:"retransmissions"`
	Rejections      uint64     `json:"rejections"`
	// ToScheduler is the time from a write's arrival until it is scheduled, and
	// ToAir until the radio confirms the first of it.
	ToScheduler Histogram `json:"to_scheduler"`
	ToAir       Histogram `json:"to_air"`
}

// Store is the health of the broadcast store.
type Store struct {
	Healthy      bool   `json:"healthy"`
	Reason       string `json:"reason,omitempty"`
	Records      int    `json:"records"`
	Size         int64  `json:"size_bytes"`
	BytesWritten uint64 `json:"bytes_written"`
	Syncs        uint64 `json:"syncs"`
	Errors       uint64 `json:"errors"`
}
