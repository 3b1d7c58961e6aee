package store

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
)

// The records of format 1, whose frames docs/store.md describes. What a release wrote
// must open in every later one: add fields freely, but never change one.
//
// A file's first batch holds every record. Durations and times are in nanoseconds.

//go:generate go run github.com/tinylib/msgp@v1.6.5 -io=false -tests=false -unexported
//msgp:replace cbs.MessageID with:uint16
//msgp:replace cbs.SerialNumber with:uint16
//msgp:replace cbs.WarningType with:uint16
//msgp:replace cbs.DCS with:uint8
//msgp:replace cbs.Channel with:uint8
//msgp:replace cbs.Category with:uint8
//msgp:replace cbs.SIB with:uint8
//msgp:replace Kind with:uint8
//msgp:replace ID with:uint64
//msgp:limit arrays:1048576 maps:64

// header is a file's first frame.
type header struct {
	Format int `msg:"tocsin_store"`
}

// batch is every later frame: changes that take effect together or not at all.
type batch struct {
	Instant Instant       `msg:"instant"`
	Now     time.Duration `msg:"now"` // see Store.Now
	Changes []Change      `msg:"changes"`

	// Torn says that the file before this one had a torn tail. It stands until what
	// follows from that is sure to be in the records; see Store.gather.
	Torn bool `msg:"torn,omitempty"`

	// Later has the changes of kinds that the first release does not know. It skips
	// them here, so an update that is rolled back keeps its broadcasts.
	Later []Change `msg:"later,omitempty"`
}

// Change writes or deletes one record.
type Change struct {
	Kind  Kind   `msg:"kind"`
	ID    ID     `msg:"id"`
	Value []byte `msg:"value"` // empty to delete
}

// Instant is a moment by the system's clocks.
type Instant struct {
	Boot    string        `msg:"boot"` // names the boot; empty if unknown
	Uptime  time.Duration `msg:"uptime"`
	Wall    time.Duration `msg:"wall"`    // since 1970
	Trusted bool          `msg:"trusted"` // Wall was set by a time server or a real-time clock
}

// Node is what a technology knows of its radio, its cells and its core network.
type Node struct {
	Radio      string        `msg:"radio"`
	Unattended time.Duration `msg:"unattended,omitempty"` // since when no link is up, by Store.Now
	Cells      []NodeCell    `msg:"cells,limit=256"`
}

// NodeCell is a cell's part in a Node.
type NodeCell struct {
	ID       ID            `msg:"id"`
	Down     time.Duration `msg:"down,omitempty"` // since when it is off the air, by Store.Now
	LoadedBy []string      `msg:"loaded_by,omitempty,limit=32"`
	Doubts   []Doubt       `msg:"doubts,omitempty"`
}

// Doubt is a broadcast that the core network has had some time to confirm.
type Doubt struct {
	ID      cbs.MessageID    `msg:"id"`
	Serial  cbs.SerialNumber `msg:"serial"`
	Channel string           `msg:"channel,omitempty"`
	Waited  time.Duration    `msg:"waited"`
}

// GSMCell is what a GSM cell keeps besides its CBS messages.
type GSMCell struct {
	// Loaded is all that the first release knows of NodeCell.LoadedBy. Without it, that
	// release would say "data lost" after a rollback, and yet keep its broadcasts.
	Loaded  bool     `msg:"loaded"`
	DRX     [2]DRX   `msg:"drx"` // by channel
	PNI     bool     `msg:"pni"`
	Primary *Primary `msg:"primary"`
}

// UMTSCell is what a UMTS cell keeps besides its CBS messages.
type UMTSCell struct {
	Primary *Primary `msg:"primary"`

	// Paged are the messages without a text that the CBC has not killed, oldest first.
	// Each is its identifier and then its serial number.
	Paged []uint32 `msg:"paged,limit=16"`
}

// DRX is a channel's setting.
type DRX struct {
	Period   int `msg:"period"`
	Reserved int `msg:"reserved"`
}

// Primary is a primary notification that runs, or has lately run out.
type Primary struct {
	ID       cbs.MessageID    `msg:"id"`
	Serial   cbs.SerialNumber `msg:"serial"`
	Type     cbs.WarningType  `msg:"type"`
	Security []byte           `msg:"security,limit=50"`
	Until    time.Duration    `msg:"until"`           // by Store.Now; 0 is until killed
	Ended    time.Duration    `msg:"ended,omitempty"` // by Store.Now; 0 while it runs
}

// CBSMessage is what a write asked for. It is stored once for all its cells, and
// for as long as it runs in any.
type CBSMessage struct {
	Category cbs.Category `msg:"category"`
	Period   int          `msg:"period"` // in slots on GSM, and in seconds on UMTS
	Count    int          `msg:"count"`
	DCS      cbs.DCS      `msg:"dcs"`
	Contents []byte       `msg:"contents,limit=9600"` // as CB Data
}

// CBSProgress is how far the CBSMessage of the same ID has come in its cells.
type CBSProgress struct {
	ID      cbs.MessageID    `msg:"id"`
	Serial  cbs.SerialNumber `msg:"serial"`
	Channel cbs.Channel      `msg:"channel"`
	Cells   []CBSAiring      `msg:"cells,limit=256"`
}

// CBSAiring is a message's progress in one cell.
type CBSAiring struct {
	Cell      ID            `msg:"cell"`
	Completed uint32        `msg:"completed"`
	Ended     time.Duration `msg:"ended,omitempty"` // by Store.Now; 0 while it runs
}

// LTEWarning is what a write asked for in one SIB. It is stored once for all its
// cells, and for as long as it runs in any.
type LTEWarning struct {
	Type        cbs.WarningType `msg:"type"`
	Security    []byte          `msg:"security,limit=50"`
	Period      time.Duration   `msg:"period"`
	Count       int             `msg:"count"`
	DCS         cbs.DCS         `msg:"dcs"`
	Contents    []byte          `msg:"contents,limit=9600"`
	Coordinates []byte          `msg:"coordinates,limit=1024"`
}

// LTEProgress is how far the LTEWarning of the same ID has come in its cells,
// and which MMEs have delivered it.
type LTEProgress struct {
	ID      cbs.MessageID    `msg:"id"`
	Serial  cbs.SerialNumber `msg:"serial"`
	SIB     cbs.SIB          `msg:"sib"`
	Cells   []LTEAiring      `msg:"cells,limit=256"`
	Arrived time.Duration    `msg:"arrived,omitempty"` // by Store.Now; 0 if unknown
}

// LTEAiring is a warning's progress in one cell.
type LTEAiring struct {
	Cell        ID            `msg:"cell"`
	Completed   uint32        `msg:"completed"`
	DeliveredBy []string      `msg:"by,limit=32"`
	Until       time.Duration `msg:"until,omitempty"`    // a primary's own end, by Store.Now
	Followed    bool          `msg:"followed,omitempty"` // a primary has had its secondary
	Ended       time.Duration `msg:"ended,omitempty"`    // by Store.Now; 0 while it runs
	Refused     bool          `msg:"refused,omitempty"`  // it never ran
	Overtaken   bool          `msg:"overtaken,omitempty"`
	Kill        *LTEKill      `msg:"kill,omitempty"`

	// Areas are those of the request that held the cell. There are none if it named
	// the cell itself, or no area.
	Areas []ID `msg:"areas,omitempty,limit=256"`
}

// LTEKill is the Kill that ended a warning.
type LTEKill struct {
	Order       ID       `msg:"order"` // among the IDs of warnings
	All         bool     `msg:"all"`
	DeliveredBy []string `msg:"by,limit=32"`
}
