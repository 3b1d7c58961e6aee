package cbsp

import "bytes"

// What only libosmocore and OsmoCBC send.
const (
	spareNibble = 0x00f0 // of a Repetition Period, which a plain number fills
	osmocomHour = 188    // a Warning Period
	noCell      = 3      // a Cell List's discriminator in TS 48.008, reserved in TS 48.049
)

// killsInNoCell reports whether a KILL is OsmoCBC's for a write that it saw no
// success of. The write may have succeeded all the same, and run for ever.
func (d *decoder) killsInNoCell() bool { return bytes.Equal(d.values[ieCellList], []byte{noCell}) }

// showsOsmocom reports whether a message is sound in that dialect, and has something
// that no standard CBC sends.
func showsOsmocom(octets []byte) bool {
	m, _, _ := Osmocom.decode(octets)
	var d decoder
	switch m.(type) {
	case *WriteReplace:
		d.split(octets[headerSize:])
		return get[uint16](&d, ieRepetitionPeriod)&spareNibble != 0 || get[uint8](&d, ieWarningPeriod) == osmocomHour
	case *Kill:
		d.split(octets[headerSize:])
		return d.killsInNoCell()
	}
	return false
}

func (p *Peer) dialect() Dialect {
	if p.osmocom.Load() {
		return Osmocom
	}
	return p.link.config.Dialect
}

// decode keeps a peer in Osmocom's dialect once it has shown it, since its next
// Repetition Period may be valid in both, and mean something else.
func (p *Peer) decode(octets []byte) (m Message, bent string, fault *messageFault) {
	m, bent, fault = p.dialect().decode(octets)
	if bent == "" && fault == nil || p.dialect() == Osmocom || !showsOsmocom(octets) {
		return m, bent, fault
	}
	p.osmocom.Store(true)
	p.link.config.Changed()
	m, _, _ = Osmocom.decode(octets)
	return m, "it is in the osmocom dialect, which this connection now keeps to", nil
}
