package text

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/cbs"
)

// A timestamp is seven pairs of decimal digits, low digit in the high nibble.
// The last counts quarter hours from UTC (TS 23.041 9.3.25, TS 23.040 9.2.3.11).
const (
	stampLayout = "060102150405"
	zoneOctet   = 6
	westOfUTC   = 0x08
	quarterHour = 15 * 60
)

// Stamp makes security information with a timestamp and no signature.
func Stamp(t time.Time) (*cbs.SecurityInfo, error) {
	_, offset := t.Zone()
	quarters := max(offset, -offset) / quarterHour
	if t.Year()/100 != 20 || offset%quarterHour != 0 || quarters > 79 {
		return nil, fmt.Errorf("%s does not fit a timestamp: want a year from 2000 to 2099, and a zone in quarter hours", t.Format(time.RFC3339))
	}
	var info cbs.SecurityInfo
	digits := fmt.Sprintf("%s%02d", t.Format(stampLayout), quarters)
	for i := range zoneOctet + 1 {
		info[i] = (digits[2*i+1]-'0')<<4 | (digits[2*i] - '0')
	}
	if offset < 0 {
		info[zoneOctet] |= westOfUTC
	}
	return &info, nil
}

// Timestamp reads the time in security information. It is not ok if there is no
// information, or no valid time in it.
func Timestamp(info *cbs.SecurityInfo) (t time.Time, ok bool) {
	if info == nil {
		return time.Time{}, false
	}
	digits := "20"
	for _, o := range info[:zoneOctet] {
		digits += fmt.Sprintf("%x%x", o&0xf, o>>4)
	}
	zone := info[zoneOctet]
	offset := int(zone&7*10+zone>>4) * quarterHour
	if zone&westOfUTC != 0 {
		offset = -offset
	}
	t, err := time.ParseInLocation("20"+stampLayout, digits, time.FixedZone("", offset))
	return t, err == nil && zone>>4 <= 9
}
