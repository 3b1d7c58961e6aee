package report

import "time"

// History is what the agent has been asked to send, and what it then sent.
type History struct {
	Site    string   `json:"site"`
	Durable bool     `json:"durable"` // the records are reaching the disk
	Records []Record `json:"records"` // oldest first
}

// Record is the life of one message on one technology.
type Record struct {
	Number      uint64     `json:"number"`
	Technology  Technology `json:"technology"`
	ID          uint16     `json:"id"`
	Serial      uint16     `json:"serial"`
	Received    time.Time  `json:"received"`
	Requester   string     `json:"requester,omitempty"`
	Area        string     `json:"area,omitempty"`        // as the request named it
	Coordinates string     `json:"coordinates,omitempty"` // in hex
	WarningType string     `json:"warning_type,omitempty"`
	Period      float64    `json:"period_seconds"`
	Requested   int        `json:"requested"` // broadcasts; 0 is until killed
	Running     bool       `json:"running"`
	DCS         uint8      `json:"dcs"`
	SHA256      string     `json:"sha256,omitempty"` // of Contents
	Contents    []byte     `json:"-"`                // as in a Broadcast
	// The HTTP server fills these, as it does those of a Broadcast.
	Gravity  Gravity `json:"gravity"`
	Title    string  `json:"title"`
	Text     string  `json:"text,omitempty"`
	Coding   string  `json:"coding,omitempty"`
	Language string  `json:"language,omitempty"`
	Shapes   []Shape `json:"shapes,omitempty"`

	Cells []Airing `json:"cells"`
}

// Airing is what one channel of one cell sent of a message.
type Airing struct {
	Cell           string     `json:"cell"`
	Channel        string     `json:"channel"`
	Completed      uint64     `json:"completed"`
	AtLeast        bool       `json:"at_least,omitempty"` // a crash may have lost some of the count
	AchievedPeriod float64    `json:"achieved_period_seconds,omitempty"`
	FirstAired     *time.Time `json:"first_aired,omitempty"`
	LastAired      *time.Time `json:"last_aired,omitempty"`
	Ended          *time.Time `json:"ended,omitempty"`
	Reason         string     `json:"reason,omitempty"` // why it ended
}
