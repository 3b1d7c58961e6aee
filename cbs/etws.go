package cbs

import "encoding/binary"

// WarningType says what an ETWS primary notification warns of, and how the
// handset is to react (TS 23.041 9.3.24).
type WarningType uint16

// A WarningType is one hazard, plus any of the reactions.
const (
	Earthquake           WarningType = 0 << 9
	Tsunami              WarningType = 1 << 9
	EarthquakeAndTsunami WarningType = 2 << 9
	TestWarning          WarningType = 3 << 9
	OtherWarning         WarningType = 4 << 9

	UserAlert WarningType = 0x0100
	Popup     WarningType = 0x0080
)

// Hazard is w without its reactions.
func (w WarningType) Hazard() WarningType { return w >> 9 << 9 }

// String names the hazard.
func (w WarningType) String() string {
	switch w.Hazard() {
	case Earthquake:
		return "earthquake"
	case Tsunami:
		return "tsunami"
	case EarthquakeAndTsunami:
		return "earthquake and tsunami"
	case TestWarning:
		return "test"
	case OtherWarning:
		return "other"
	default:
		return "reserved"
	}
}

// SecurityInfo is a timestamp and a signature (TS 23.041 9.3.25).
type SecurityInfo [50]byte

// Primary is an ETWS primary notification.
type Primary struct {
	Reference
	Type     WarningType
	Security *SecurityInfo // nil when the core network gave none
}

// PrimarySize is the length of a primary notification on GSM.
const PrimarySize = 56

// Octets is p as GSM sends it (TS 23.041 9.4.1.3.2), with zeros for absent
// security information.
func (p Primary) Octets() (o [PrimarySize]byte) {
	binary.BigEndian.PutUint16(o[0:], uint16(p.Serial))
	binary.BigEndian.PutUint16(o[2:], uint16(p.ID))
	binary.BigEndian.PutUint16(o[4:], uint16(p.Type))
	if p.Security != nil {
		copy(o[6:], p.Security[:])
	}
	return o
}
