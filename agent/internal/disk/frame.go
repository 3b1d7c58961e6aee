package disk

import (
	"encoding/binary"
	"hash/crc32"
)

// FrameOverhead is the size of a frame's header: the payload's length, the
// CRC-32 of that length and the CRC-32 of the payload, each four octets, big
// end first. The length has its own checksum so that a reader can find the
// frames that follow a damaged one.
const FrameOverhead = 12

// AppendFrame appends a frame that holds payload.
func AppendFrame(b, payload []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(len(payload)))
	b = binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b[len(b)-4:]))
	b = binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(payload))
	return append(b, payload...)
}

// CutFrame returns the payload of the frame that data starts with, and what
// follows it. It is not ok if that frame is incomplete or damaged.
func CutFrame(data []byte) (payload, rest []byte, ok bool) {
	size, ok := frameSize(data)
	if !ok || size > int64(len(data)) || !holdsPayload(data[:size]) {
		return nil, data, false
	}
	return data[FrameOverhead:size], data[size:], true
}

func frameSize(data []byte) (size int64, ok bool) {
	if len(data) < FrameOverhead || crc32.ChecksumIEEE(data[:4]) != binary.BigEndian.Uint32(data[4:]) {
		return 0, false
	}
	return FrameOverhead + int64(binary.BigEndian.Uint32(data)), true
}

// WasAFrame reports whether either checksum of a last frame still holds. Such a tail
// may have been whole once, unlike the noise of a write that never arrived.
func WasAFrame(tail []byte) bool {
	_, ok := frameSize(tail)
	return ok || len(tail) > FrameOverhead && holdsPayload(tail)
}

func holdsPayload(frame []byte) bool {
	return crc32.ChecksumIEEE(frame[FrameOverhead:]) == binary.BigEndian.Uint32(frame[8:])
}

// IsTorn reports whether tail, which CutFrame refused, can be what a power cut
// left of a file's last frame. If each frame was synced before the next was
// written, anything else means that durable data has been damaged.
func IsTorn(tail []byte) bool {
	if size, ok := frameSize(tail); ok {
		tail = tail[min(size, int64(len(tail))):]
	}
	for i := range tail {
		if _, _, ok := CutFrame(tail[i:]); ok {
			return false
		}
	}
	return true
}
