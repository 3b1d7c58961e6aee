package wac

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/cbs"
)

// TriggerID is the identifier of a trigger message (TS 23.041 9.4.1.2.2).
const TriggerID cbs.MessageID = 4400

// TriggerType says which area a handset checks each warning against.
type TriggerType uint8

// The types of trigger.
const (
	OwnAreas   TriggerType = 1
	SharedArea TriggerType = 2 // the union of the listed warnings' areas
)

// Trigger lists warnings that are still in force. A handset that held one back, as
// it was outside the area, checks its position again (ATIS-0700041 5.1.6).
type Trigger struct {
	Type     TriggerType
	Warnings []cbs.Reference
}

// A trigger is one page: 4 bits of type, 7 of length, 5 spare, and the warnings.
const (
	referenceSize = 4
	maxWarnings   = (cbs.PageSize - headerSize) / referenceSize
)

// Page codes the trigger.
func (t Trigger) Page() (page cbs.Page, err error) {
	if n := len(t.Warnings); n < 1 || n > maxWarnings {
		return page, fmt.Errorf("a trigger lists 1 to %d warnings, not %d", maxWarnings, n)
	}
	page.Length = uint8(headerSize + referenceSize*len(t.Warnings))
	octets := binary.BigEndian.AppendUint16(nil, uint16(t.Type)<<12|uint16(page.Length)<<5)
	for _, r := range t.Warnings {
		octets = binary.BigEndian.AppendUint32(octets, uint32(r.ID)<<16|uint32(r.Serial))
	}
	copy(page.Content[:], octets)
	return page, nil
}

// ParseTrigger reads the one page of a trigger message. As handsets do, it goes by the
// trigger's own length, and not by the page's.
func ParseTrigger(pages []cbs.Page) (Trigger, error) {
	if len(pages) != 1 {
		return Trigger{}, fmt.Errorf("a geo-fencing trigger has one page, not %d", len(pages))
	}
	octets := pages[0].Content[:]
	header := binary.BigEndian.Uint16(octets)
	t, size := Trigger{Type: TriggerType(header >> 12)}, int(header>>5&0x7f)
	if size <= headerSize || size > cbs.PageSize || (size-headerSize)%referenceSize != 0 {
		return Trigger{}, fmt.Errorf("a geo-fencing trigger cannot be %d octets long", size)
	}
	for rest := octets[headerSize:size]; len(rest) > 0; rest = rest[referenceSize:] {
		r := binary.BigEndian.Uint32(rest)
		t.Warnings = append(t.Warnings, cbs.Reference{ID: cbs.MessageID(r >> 16), Serial: cbs.SerialNumber(r)})
	}
	return t, nil
}

func (t Trigger) String() string {
	var list []string
	for _, r := range t.Warnings {
		list = append(list, fmt.Sprintf("%v (serial %d)", r, uint16(r.Serial)))
	}
	line := fmt.Sprintf("Trigger of type %d for %s", t.Type, strings.Join(list, ", "))
	if t.Type == SharedArea {
		line += ", which share their areas"
	}
	return line
}
