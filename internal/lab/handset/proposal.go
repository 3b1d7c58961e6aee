package handset

import (
	"bytes"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
)

// A handset's side of the 2008 proposal for ETWS, which docs/gsm.md describes.

// vigil is how many frames it reads the CBCH for, once woken: two minutes.
const vigil = 64 * cbs.SlotFrames

// proposal is its state in one cell.
type proposal struct {
	woken   bool
	wokenAt cbs.GSMFrame

	linked   bool // SAPI 3 is established, and no frame has been lost since
	expected byte // V(R)
	message  []byte
	partial  recent[messageKey, partialMessage]
}

// notePageMode reads the messages that have a page mode (TS 44.018 9.1.18 to 9.1.24).
func (p *proposal) notePageMode(frame cbs.GSMFrame, block []byte) {
	const radioResources, sameAsBefore = 0x06, 3
	hasMode := []byte{0x21, 0x22, 0x24, 0x39, 0x3a, 0x3f}
	if len(block) == blockSize && block[1] == radioResources && bytes.IndexByte(hasMode, block[2]) >= 0 && block[3]&3 == sameAsBefore {
		p.woken, p.wokenAt = true, frame
	}
}

func (p *proposal) readsCBCH(frame cbs.GSMFrame) bool {
	since := frame.Sub(p.wokenAt)
	p.woken = p.woken && since >= 0 && since < vigil
	return p.woken
}

// receiveSACCH joins the I frames of SAPI 3 (TS 44.006 3), and takes a CBS page
// from each SMS that is for the SIM.
func (h *Handset) receiveSACCH(cell Cell, block []byte) error {
	const header, poll, sabm, notInformation, more, maxMessage = 5, 0x10, 0x2f, 0x01, 0x02, 251
	if len(block) != blockSize {
		return fmt.Errorf("a SACCH block has %d octets; want %d", len(block), blockSize)
	}
	p, sapi, control, length := &h.gsm.at(cell.ARFCN, maxCells).proposal, block[2]>>2&7, block[3], int(block[4]>>2)
	switch {
	case sapi != 3:
		return nil
	case length > blockSize-header:
		return fmt.Errorf("%x is no LAPDm frame", block)
	case control&^poll == sabm:
		p.linked, p.expected, p.message = true, 0, nil
		return nil
	case control&notInformation != 0:
		return nil
	case !p.linked || control>>1&7 != p.expected || len(p.message) > maxMessage:
		p.linked = false
		return nil
	}
	p.expected, p.message = (p.expected+1)%8, append(p.message, block[header:][:length]...)
	if block[4]&more != 0 {
		return nil
	}
	data := simData(p.message)
	if p.message = nil; len(data) != pageHeader+cbs.PageSize {
		return nil
	}
	page, err := parsePage(data)
	if err == nil && page.ID.IsETWS() {
		h.addPage(&p.partial, page, SMS)
	}
	return err
}

// simData is the user data of a CP-DATA message that holds a SIM data download
// (TS 24.011 7.2.1, 7.3.1.1; TS 23.040 9.2.2.1), or else nil.
func simData(m []byte) []byte {
	whole := true
	take := func(n int) []byte {
		if n > len(m) {
			whole = false
			return make([]byte, n)
		}
		field := m[:n]
		m = m[n:]
		return field
	}
	counted := func() []byte { return take(int(take(1)[0])) }

	cp := take(2)
	m = counted()
	rp := take(2)
	counted() // the originator
	counted() // the destination
	m = counted()
	tp := take(3)
	take((int(tp[1]) + 1) / 2) // the sender's digits
	coding := take(2)
	take(7) // the time stamp
	data := counted()
	if !whole || cp[0]&0xf != 9 || cp[1] != 1 || rp[0]&7 != 1 || tp[0]&3 != 0 || string(coding) != "\x7f\xf6" {
		return nil
	}
	return data
}
