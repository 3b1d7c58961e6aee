package pcap

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

// What a Reader accepts.
const (
	maxBlock      = 16 << 20
	maxInterfaces = 1024
)

// The first four octets of a classic pcap file say its byte order and resolution.
const (
	classicMicros = 0xa1b2c3d4
	classicNanos  = 0xa1b23c4d
)

// Reader finds the UDP datagrams in a pcap or pcapng file.
type Reader struct {
	// NotUDP counts the packets passed over as no whole UDP datagram.
	NotUDP int

	in         *bufio.Reader
	offset     int64
	buffer     bytes.Buffer
	order      binary.ByteOrder
	classic    bool
	interfaces []captureInterface
}

type captureInterface struct {
	link           uint16
	ticksPerSecond uint64
}

type packet struct {
	link   uint16
	at     time.Time
	octets []byte
}

// NewReader reads the start of a capture.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReader(in)}
	magic, err := r.in.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(magic) == 4 && big.Uint32(magic) == sectionBlock {
		return r, nil
	}
	if r.order = orderOf(magic, classicMicros, classicNanos); r.order == nil {
		return nil, fmt.Errorf("not a pcap or pcapng file: it starts with %q; decompress it if it is compressed", magic)
	}
	header, err := r.read(24)
	if err != nil {
		return nil, err
	}
	only := captureInterface{uint16(r.order.Uint32(header[20:])), 1e6}
	if r.order.Uint32(header) == classicNanos {
		only.ticksPerSecond = 1e9
	}
	r.classic, r.interfaces = true, []captureInterface{only}
	return r, nil
}

func orderOf(octets []byte, magics ...uint32) binary.ByteOrder {
	for _, magic := range magics {
		for _, order := range []binary.ByteOrder{little, big} {
			if len(octets) >= 4 && order.Uint32(octets) == magic {
				return order
			}
		}
	}
	return nil
}

// Next returns the next whole UDP datagram, or io.EOF. Its payload is valid until
// the next call.
func (r *Reader) Next() (Datagram, error) {
	next := r.nextBlock
	if r.classic {
		next = r.nextRecord
	}
	for {
		if _, err := r.in.Peek(1); err != nil {
			return Datagram{}, err
		}
		start := r.offset
		p, err := next()
		if err != nil {
			return Datagram{}, fmt.Errorf("at octet %d: %w", start, err)
		}
		if p.octets == nil {
			continue
		}
		d, ok, err := p.datagram()
		if ok || err != nil {
			return d, err
		}
		r.NotUDP++
	}
}

// read grows its buffer as octets arrive, whatever size was claimed.
func (r *Reader) read(size uint32) ([]byte, error) {
	if size > maxBlock {
		return nil, fmt.Errorf("the file is damaged: a block claims %d octets, and the limit is %d", size, maxBlock)
	}
	r.buffer.Reset()
	n, err := io.CopyN(&r.buffer, r.in, int64(size))
	r.offset += n
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("the file is cut short: %w", io.ErrUnexpectedEOF)
	}
	return r.buffer.Bytes(), err
}

func (r *Reader) nextRecord() (packet, error) {
	header, err := r.read(16)
	if err != nil {
		return packet{}, err
	}
	only := r.interfaces[0]
	at := only.time(uint64(r.order.Uint32(header))*only.ticksPerSecond + uint64(r.order.Uint32(header[4:])))
	octets, err := r.read(r.order.Uint32(header[8:]))
	return packet{only.link, at, octets}, err
}

var errDamaged = errors.New("the file is damaged: a block does not match its length")

// nextBlock returns no octets for a block that is not a packet.
func (r *Reader) nextBlock() (packet, error) {
	if start, _ := r.in.Peek(12); len(start) == 12 && big.Uint32(start) == sectionBlock {
		r.order, r.interfaces = orderOf(start[8:], byteOrderMagic), nil
	}
	header, err := r.read(8)
	if err != nil {
		return packet{}, err
	}
	if r.order == nil {
		return packet{}, errors.New("the file is damaged: a section has no byte-order mark")
	}
	kind, size := r.order.Uint32(header), r.order.Uint32(header[4:])
	if size < 12 {
		return packet{}, errDamaged
	}
	body, err := r.read(size - 8)
	if err != nil {
		return packet{}, err
	}
	body, trailer := body[:len(body)-4], body[len(body)-4:]
	if r.order.Uint32(trailer) != size {
		return packet{}, errDamaged
	}
	switch kind {
	case interfaceBlock:
		return packet{}, r.addInterface(body)
	case packetBlock:
		return r.enhancedPacket(body)
	case simpleBlock:
		if len(body) < 4 || len(r.interfaces) == 0 {
			return packet{}, errDamaged
		}
		return packet{link: r.interfaces[0].link, octets: body[4:]}, nil
	default:
		return packet{}, nil
	}
}

func (r *Reader) addInterface(body []byte) error {
	if len(body) < 8 {
		return errDamaged
	}
	if len(r.interfaces) == maxInterfaces {
		return fmt.Errorf("the file has more than %d interfaces", maxInterfaces)
	}
	added := captureInterface{r.order.Uint16(body), 1e6}
	for options := body[8:]; len(options) > 4; {
		if r.order.Uint16(options) == optionResolution {
			added.ticksPerSecond = ticksPerSecond(options[4])
		}
		options = options[min(len(options), 4+padded(int(r.order.Uint16(options[2:])))):]
	}
	r.interfaces = append(r.interfaces, added)
	return nil
}

// ticksPerSecond is a power of ten, or of two if the top bit is set.
func ticksPerSecond(resolution byte) uint64 {
	if resolution >= 0x80 {
		return 1 << min(resolution&0x7f, 63)
	}
	ticks := uint64(1)
	for range min(resolution, 19) {
		ticks *= 10
	}
	return ticks
}

func (r *Reader) enhancedPacket(body []byte) (packet, error) {
	const headerSize = 20
	if len(body) < headerSize || r.order.Uint32(body[12:]) > uint32(len(body)-headerSize) {
		return packet{}, errDamaged
	}
	id := r.order.Uint32(body)
	if id >= uint32(len(r.interfaces)) {
		return packet{}, fmt.Errorf("the file is damaged: a packet names interface %d, of %d", id, len(r.interfaces))
	}
	from := r.interfaces[id]
	at := from.time(uint64(r.order.Uint32(body[4:]))<<32 | uint64(r.order.Uint32(body[8:])))
	return packet{from.link, at, body[headerSize:][:r.order.Uint32(body[12:])]}, nil
}

func (c captureInterface) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%c.ticksPerSecond, uint64(time.Second))
	nanos, _ := bits.Div64(high, low, c.ticksPerSecond)
	return time.Unix(int64(ticks/c.ticksPerSecond), int64(nanos))
}
