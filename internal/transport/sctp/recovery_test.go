package sctp

import (
	"bytes"
	"io"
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

func TestAPeerThatTakesBackAGapBlockGetsItAgain(t *testing.T) {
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
		server.send(sack(first - 1))
		n.setFate(arrives)
		n.expect(server, []byte("one"))
		n.expect(server, []byte("two"))
		n.works(client, server)
	})
}

func TestOneLossIsMendedWithoutATimeout(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		packets, message := 0, bytes.Repeat([]byte("warning "), 5000)
		n.setFate(func(p packet) []time.Duration {
			if p.chunks[0].kind == chunkData {
				if packets++; packets == 6 {
					return nil
				}
			}
			return arrives(p)
		})
		start := time.Now()
		n.must(client.Write(Message{Data: message}))
		n.expect(server, message)
		n.setFate(arrives)
		if took, want := time.Since(start), (len(message)+maxFragment-1)/maxFragment+1; took >= n.options.minRTO() || packets != want {
			n.Errorf("it took %v and %d packets, want %d", took, packets, want)
		}
	})
}

// losing is a path that loses the given packets of one kind, counted from 1.
func losing(kind chunkType, delay time.Duration, which ...int) func(packet) []time.Duration {
	seen := 0
	return func(p packet) []time.Duration {
		if p.chunks[0].kind == kind {
			if seen++; slices.Contains(which, seen) {
				return nil
			}
		}
		return []time.Duration{delay}
	}
}

func TestASecondLossInAWindowNeedsNoTimeoutEither(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		n.setFate(losing(chunkData, 5*time.Millisecond, 1, 4)) // only two packets follow the fourth
		start := time.Now()
		for i := range byte(6) {
			n.must(client.Write(Message{Data: []byte{i}}))
		}
		for i := range byte(6) {
			n.expect(server, []byte{i})
		}
		if took := time.Since(start); took >= n.options.minRTO() {
			n.Errorf("it took %v", took)
		}
	})
}

func TestAFastRetransmissionOverASatelliteGetsAWholeTimeout(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, _ := n.pair()
		path, packets := losing(chunkData, 300*time.Millisecond, 1), 0
		n.setFate(func(p packet) []time.Duration {
			if p.chunks[0].kind == chunkData {
				packets++
			}
			return path(p)
		})
		for i := range byte(4) {
			n.must(client.Write(Message{Data: []byte{i}}))
		}
		time.Sleep(3 * time.Second)
		if n.setFate(arrives); packets != 5 {
			n.Errorf("%d packets, want 5", packets)
		}
	})
}

func TestAPeerThatAcknowledgesDataIsNotDead(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		n.setFate(func(p packet) []time.Duration {
			if p.chunks[0].kind == chunkHeartbeat {
				return nil
			}
			return arrives(p)
		})
		for range 60 {
			n.works(client, server)
			time.Sleep(time.Second)
		}
		n.setFate(lost)
		died := time.Now()
		n.expectEnd(client, ErrDead)
		if took := time.Since(died); took > DefaultDeadAfter-time.Second {
			n.Errorf("once it fell silent, it took %v", took)
		}
	})
}

func TestASilentPathGetsOneWindowAndThenOnePacketATimeout(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, _ := n.pair()
		var at []time.Duration
		start := time.Now()
		n.setFate(func(p packet) []time.Duration {
			if p.chunks[0].kind == chunkData {
				at = append(at, time.Since(start))
			}
			return nil
		})
		n.must(client.Write(Message{Data: make([]byte, 100_000)}))
		time.Sleep(3 * time.Second)
		n.setFate(lost)
		if want := []time.Duration{0, 0, 0, 0, time.Second, 2500 * time.Millisecond}; !slices.Equal(at, want) {
			n.Errorf("packets went at %v, want %v", at, want)
		}
	})
}

func TestCloseOutlastsALostPacket(t *testing.T) {
	for _, kind := range []chunkType{chunkData, chunkSack, chunkShutdown, chunkShutdownAck} {
		simulate(t, func(n *testNet) {
			client, server := n.pair()
			n.setFate(losing(kind, 50*time.Millisecond, 1))
			n.must(client.Write(Message{Data: []byte("last words")}))
			if err := client.Close(); err != nil {
				n.Fatalf("with chunk type %d lost: %v", kind, err)
			}
			n.expect(server, []byte("last words"))
			n.expectEnd(server, io.EOF)
		})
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
