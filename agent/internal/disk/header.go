package disk

import (
	"bytes"

	"github.com/tinylib/msgp/msgp"
)

// Header is a first frame that says what a file is, and in which format.
func Header(magic string, format uint64) []byte {
	return AppendFrame(nil, msgp.AppendUint64(msgp.AppendString(msgp.AppendArrayHeader(nil, 2), magic), format))
}

// Format is 0 if data does not start with a Header of that magic.
func Format(data []byte, magic string) uint64 {
	payload, _, _ := CutFrame(data)
	_, payload, _ = msgp.ReadArrayHeaderBytes(payload)
	payload, named := bytes.CutPrefix(payload, msgp.AppendString(nil, magic))
	format, _, err := msgp.ReadUint64Bytes(payload)
	if err != nil || !named {
		return 0
	}
	return format
}
