package sctp

import (
	"bytes"
	"net"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func sack(cumulative uint32, blocks ...uint16) chunk {
	v := be.AppendUint32(be.AppendUint32(nil, cumulative), window)
	v = be.AppendUint16(be.AppendUint16(v, uint16(len(blocks)/2)), 0)
	for _, offset := range blocks {
		v = be.AppendUint16(v, offset)
	}
	return chunk{kind: chunkSack, value: v}
}

func TestAPeerThatTakesBackAGapBlockIsAborted(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		first := client.ours.firstTSN
		n.setFate(func(p packet) []time.Duration {
			if p.chunks[0].kind == chunkData {
				return nil
			}
			return arrives(p)
		})
		n.must(client.Write(Message{Data: []byte("one")}))
		n.must(client.Write(Message{Data: []byte("two")}))
		time.Sleep(time.Second / 10)
		server.send(sack(first-1, 2, 2))
		server.send(sack(first))
		n.expectEnd(client, errReneged)
		n.expectEnd(server, ErrAborted)
	})
}

func TestOnlyARealRenegingCounts(t *testing.T) {
	const start = 1<<32 - 2
	for name, c := range map[string]struct {
		sacks []chunk
		want  bool
	}{
		"the gap is filled":              {[]chunk{sack(start, 2, 4), sack(2)}, false},
		"an older SACK comes late":       {[]chunk{sack(start, 2, 4), sack(start)}, false},
		"and after the gap was filled":   {[]chunk{sack(start, 2, 4), sack(2), sack(start + 1)}, false},
		"a block starts at the gap":      {[]chunk{sack(start, 1, 4), sack(start, 1, 4)}, false},
		"the low bits come round":        {[]chunk{sack(start, 2, 4), sack(1 << 16)}, false},
		"part of a block is taken back":  {[]chunk{sack(start, 2, 4), sack(0, 2, 2)}, true},
		"a second block is taken back":   {[]chunk{sack(start, 2, 2, 9, 9), sack(1), sack(6)}, true},
		"it is taken back and then sent": {[]chunk{sack(start, 2, 4), sack(start), sack(2)}, false},
	} {
		g := gapAcks{cumulative: start}
		if got := slices.ContainsFunc(c.sacks, func(c chunk) bool { return g.reneged(c.value) }); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestDataOnAnUnagreedStreamIsReportedAndDropped(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		tsn, peer := client.ours.firstTSN, n.socket(clientPort)
		report, _ := peer.ask(client.header.encode(data(tsn, whole, 64, []byte("stray")), data(tsn+1, whole, 0, []byte("sound"))))
		if want := []byte{0, 1, 0, 8, 0, 64, 0, 0}; len(report.chunks) != 1 || report.chunks[0].kind != chunkError || !bytes.Equal(report.chunks[0].value, want) {
			n.Errorf("got %v, want an ERROR of %x", report, want)
		}
		b, _, _ := peer.receive()
		if p, ok := parsePacket(b); !ok || p.chunks[0].kind != chunkSack || be.Uint32(p.chunks[0].value) != tsn+1 {
			n.Errorf("got %v, want a SACK of both", p)
		}
		n.expect(server, []byte("sound"))
	})
}

func TestInitBacksOff(t *testing.T) {
	simulate(t, func(n *testNet) {
		n.listen()
		var sent []time.Duration
		start := time.Now()
		n.setFate(func(packet) []time.Duration {
			sent = append(sent, time.Since(start))
			return nil
		})
		const s = time.Second
		if _, err := n.dial(clientPort); err == nil || !slices.Equal(sent, []time.Duration{0, s, 3 * s, 7 * s, 12 * s}) {
			n.Errorf("INIT went at %v, and the dial gave %v", sent, err)
		}
	})
}

func TestADialledPeerThatRestartsAndDialsUsEndsTheAssociation(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		// Anyone can forge an INIT, and a blind forger cannot go on.
		for _, forged := range [][]byte{
			header{serverPort, clientPort, 0}.encode(chunk{kind: chunkInit, value: newOffer(1).append(nil)}),
			header{serverPort, clientPort, 1}.encode(chunk{kind: chunkCookieEcho, value: zeros[:]}),
		} {
			client.socket.(*testSocket).arrived <- datagram{forged, at(serverPort)}
		}
		n.works(client, server)

		start := time.Now()
		_, err := initiate(n.Context(), n.socket(serverPort), n.options, terms{
			path: path{at(serverPort).Addr(), at(clientPort)}, header: header{source: serverPort, destination: clientPort},
		})
		n.expectEnd(client, ErrRestarted)
		if took := time.Since(start); err == nil || took > time.Second {
			n.Errorf("after %v, the peer's dial gave %v", took, err)
		}
	})
}

func TestPacketsCarryTheCodePoint(t *testing.T) {
	peer, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer peer.Close()
	if err := control(peer, func(fd int) error { return unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVTOS, 1) }); err != nil {
		t.Fatal(err)
	}
	go func() {
		_, _ = Dial(t.Context(), "127.0.0.1:36412", Options{Transport: UDP, UDPPort: peer.LocalAddr().(*net.UDPAddr).AddrPort().Port(), DSCP: 46})
	}()
	var b buffers
	_ = peer.SetReadDeadline(time.Now().Add(time.Minute))
	_, size, _, _, err := peer.ReadMsgUDP(b.packet[:], b.control[:])
	if err != nil {
		t.Fatal(err)
	}
	if _, tos, _, err := unix.ParseOneSocketControlMessage(b.control[:size]); err != nil || tos[0] != 46<<2 {
		t.Errorf("the INIT came with %x: %v", tos, err)
	}
}
