package session

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/tocsin/tocsin/cbs"
)

// Serials hands out serial numbers that a phone has not lately seen, as it would
// drop those for a day (TS 23.041 8.2). The zero value starts at random.
type Serials struct {
	// File, if set, carries the count from one run to the next. A file that cannot
	// be read or written only makes the next run start at random.
	File string

	started bool
	count   uint16
}

// PLMNWide is the geographical scope of every serial number that the bench makes.
const PLMNWide cbs.SerialNumber = 1 << 14

// Next changes the message code each time, and the update number each time the
// codes run out. With an ETWS identifier, the code's top two bits ask for the
// alarm and the popup (TS 23.041 9.4.1.2.1).
func (s *Serials) Next(id cbs.MessageID) cbs.SerialNumber {
	if !s.started {
		s.started, s.count = true, uint16(rand.Uint32())
	}
	if saved, err := os.ReadFile(s.File); err == nil {
		_, _ = fmt.Sscan(string(saved), &s.count)
	}
	s.count++
	if s.File != "" && os.MkdirAll(filepath.Dir(s.File), 0o700) == nil {
		_ = os.WriteFile(s.File, fmt.Appendln(nil, s.count), 0o600)
	}
	code, update := s.count%1024, s.count/1024
	if id.IsETWS() {
		code, update = 0x300|s.count%256, s.count/256
	}
	return PLMNWide | cbs.SerialNumber(code<<4|update%16)
}

// Updated is the serial number of a message's next version.
func Updated(s cbs.SerialNumber) cbs.SerialNumber { return s&^0xf | (s+1)&0xf }
