package sctp

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"reflect"
	"testing"
	"time"
)

// FuzzPacket parses as a peer's first packet is parsed. It repairs the
// checksum, which the fuzzer could never guess.
func FuzzPacket(f *testing.F) {
	f.Add(header{1, 2, 0}.encode(chunk{kind: chunkInit, value: newOffer(2).append(nil)}))
	f.Add(header{1, 2, 3}.encode(chunk{kind: chunkInitAck, value: appendField(
		appendField(newOffer(2).append(nil), paramCookie, []byte("odd")), paramIPv4, []byte{192, 0, 2, 1})}))
	f.Add(header{1, 2, 3}.encode(data(1, whole, 0, []byte("odd")), abortChunk(causeUserAbort)))
	f.Fuzz(func(t *testing.T, b []byte) {
		if len(b) >= headerSize {
			b = bytes.Clone(b)
			binary.LittleEndian.PutUint32(b[8:], checksum(b))
		}
		p, ok := parsePacket(b)
		if !ok {
			return
		}
		if again, ok := parsePacket(p.encode(p.chunks...)); !ok || !reflect.DeepEqual(again, p) {
			t.Errorf("%v came back as %v", p, again)
		}
		if _, parameters, ok := parseOffer(p.chunks[0].value); ok {
			parseInitAck(parameters)
		}
	})
}

// FuzzAssociation plays a peer that knows the tags, against an association
// with data in flight. Nothing may panic, hang, leak or pass a limit, and the
// listener must still serve the next peer.
func FuzzAssociation(f *testing.F) {
	script := func(chunks ...chunk) []byte { return header{}.encode(chunks...)[headerSize:] }
	value := func(text string) []byte { b, _ := hex.DecodeString(text); return b }
	f.Add(script(data(1, flagEnd, 3, []byte("b")), data(0, flagBegin, 3, []byte("a")), data(2, whole, 0, []byte("c"))))
	f.Add(script(chunk{kind: chunkSack, value: value("00000000" + "00010000" + "00010001" + "00020003" + "00000000")}))
	f.Add(script(chunk{kind: chunkShutdown, value: value("00000002")}, chunk{kind: chunkShutdownAck}, chunk{kind: chunkShutdownComplete}))
	f.Add(script(chunk{kind: chunkHeartbeat, value: value("0001000500")}, chunk{kind: chunkCookieEcho}, abortChunk(causeUserAbort)))
	f.Add(script(chunk{kind: chunkInit, value: newOffer(1).append(nil)}))
	f.Fuzz(func(t *testing.T, b []byte) {
		simulate(t, func(n *testNet) {
			l := n.listen()
			client, server := n.connect(l, clientPort)
			peer := n.socket(clientPort)
			n.must(server.Write(Message{Data: make([]byte, 3000)}))
			for kind, value := range fields(b) {
				c, h := chunk{chunkType(kind >> 8), uint8(kind), bytes.Clone(value)}, client.header
				switch { // TSNs in the script count from the first, which is random
				case c.kind == chunkInit:
					h.tag = 0
				case len(value) < 4:
				case c.kind == chunkData:
					be.PutUint32(c.value, be.Uint32(value)+client.ours.firstTSN)
				default:
					be.PutUint32(c.value, be.Uint32(value)+server.ours.firstTSN)
				}
				_ = peer.send(h.encode(c), client.path)
				time.Sleep(10 * time.Millisecond)
			}
			for m, err := server.Read(); err == nil; m, err = server.Read() {
				n.must(m.check(DefaultStreams))
			}
			n.works(n.connect(l, clientPort+1))
		})
	})
}
