package history

// The frames of format 1 (see disk.FrameOverhead). What a release wrote must open in
// every later one: add fields freely, but never change one.
//
// The first frame is ["tocsin history", 1]. A reader skips a damaged frame, and leaves
// a file of a higher format untouched.

//go:generate go run github.com/tinylib/msgp@v1.6.5 -io=false -tests=false -unexported
//msgp:limit arrays:1024 maps:64

// An entry is every frame but the first. It adds to the record of its number,
// or changes it.
type entry struct {
	Number  uint64   `msg:"n"`
	Head    *head    `msg:"head,omitempty"`
	Airings []airing `msg:"airings"`
}

// head is what was asked for. Times are milliseconds since 1970, and 0 is none.
type head struct {
	Technology  string  `msg:"technology"`
	ID          uint16  `msg:"id"`
	Serial      uint16  `msg:"serial"`
	DCS         uint8   `msg:"dcs"`
	Received    int64   `msg:"received"`
	Requester   string  `msg:"requester,omitempty"`
	Area        string  `msg:"area,omitempty"`
	WarningType string  `msg:"type,omitempty"`
	Contents    []byte  `msg:"contents,omitempty,limit=9600"`
	Coordinates []byte  `msg:"coordinates,omitempty"`
	Period      float64 `msg:"period"`
	Requested   int     `msg:"requested"`
}

// airing is what was sent. A record may have a thousand, so its names are short.
type airing struct {
	Place     uint16  `msg:"i"` // among its record's airings
	AtLeast   bool    `msg:"u,omitempty"`
	Cell      string  `msg:"c"`
	Channel   string  `msg:"h"`
	Completed uint64  `msg:"n"`
	Period    float64 `msg:"p,omitempty"`
	First     int64   `msg:"f,omitempty"`
	Last      int64   `msg:"l,omitempty"`
	Paused    int64   `msg:"s,omitempty"` // the agent stopped cleanly then, so Completed is exact
	Ended     int64   `msg:"e,omitempty"`
	Reason    string  `msg:"r,omitempty"`
}
