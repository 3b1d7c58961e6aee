package handset

import (
	"bytes"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
)

// etwsApplicationInformation starts an APPLICATION INFORMATION message whose one
// APDU is a whole primary notification (TS 44.018 9.1.53).
var etwsApplicationInformation = []byte{0x06, 0x38, 0x01, cbs.PrimarySize}

// receiveSDCCH joins LAPDm I frames (TS 44.006 3) into messages.
func (h *Handset) receiveSDCCH(cell Cell, frame []byte) error {
	const header, notInformation, more, maxMessage = 3, 0x01, 0x02, 251
	if len(frame) != blockSize || int(frame[2]>>2) > blockSize-header {
		return fmt.Errorf("%x is no LAPDm frame", frame)
	}
	if frame[1]&notInformation != 0 {
		return nil
	}
	c, part := h.gsm.at(cell.ARFCN, maxCells), frame[header:][:frame[2]>>2]
	c.lapdm = append(c.lapdm, part...)
	if frame[2]&more != 0 && len(c.lapdm) < maxMessage {
		return nil
	}
	h.receiveLayer3(c.lapdm)
	c.lapdm = nil
	return nil
}

func (h *Handset) receiveLayer3(message []byte) {
	if apdu, ok := bytes.CutPrefix(message, etwsApplicationInformation); ok && len(apdu) == cbs.PrimarySize {
		h.deliverPrimary(Dedicated, [cbs.PrimarySize]byte(apdu))
	}
}
