package sctp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"
)

func TestMessagesSurviveLossDuplicationReorderingAndTheTSNWrap(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			simulate(t, func(n *testNet) {
				luck := rand.New(rand.NewPCG(seed, 1))
				n.setFate(func(packet) (copies []time.Duration) {
					for _, chance := range []float64{0.95, 0.05} {
						if luck.Float64() < chance {
							copies = append(copies, time.Duration(5+luck.IntN(20))*time.Millisecond)
						}
					}
					return copies
				})
				client, server := n.pair()
				nearWrap := -uint32(1 + 20*seed)
				client.sender.mu.Lock()
				server.receiver.mu.Lock()
				client.sender.acked, server.receiver.tsn = nearWrap, nearWrap
				server.receiver.mu.Unlock()
				client.sender.mu.Unlock()
				sizes := rand.New(rand.NewPCG(seed, 2))
				messages := make([][]byte, 100)
				for i := range messages {
					messages[i] = make([]byte, 1+sizes.IntN(1<<sizes.IntN(17)))
					_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(messages[i])
				}
				go func() {
					for i, m := range messages {
						if err := client.Write(Message{Stream: uint16(i % 7), Data: m}); err != nil {
							n.Error(err)
						}
					}
				}()
				for _, m := range messages {
					n.expect(server, m)
				}
				if last := server.receiver.cumulativeTSN(); last >= nearWrap {
					n.Errorf("the TSN got only to %d", last)
				}
			})
		})
	}
}

func TestADeadPeerIsFoundInTime(t *testing.T) {
	oneWay := func(p packet) []time.Duration {
		if p.source == clientPort {
			return nil
		}
		return arrives(p)
	}
	for name, fate := range map[string]func(packet) []time.Duration{"silent": lost, "deaf": oneWay} {
		for _, deadAfter := range []time.Duration{time.Second, DefaultDeadAfter, time.Hour} {
			for _, busy := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s %v busy=%v", name, deadAfter, busy), func(t *testing.T) {
					simulate(t, func(n *testNet) {
						n.options.DeadAfter = deadAfter
						client, server := n.pair()
						time.Sleep(deadAfter/3 + 20*time.Millisecond) // the worst moment: just after an answer
						n.setFate(fate)
						died := time.Now()
						if busy {
							n.must(client.Write(Message{Data: []byte("anyone?")}))
						}
						n.expectEnd(server, ErrDead)
						if _, err := client.Read(); !errors.Is(err, ErrDead) && !errors.Is(err, ErrAborted) {
							n.Errorf("the client ended with %v", err)
						}
						if took := time.Since(died); took > deadAfter {
							n.Errorf("took %v", took)
						}
					})
				})
			}
		}
	}
}

func TestAnOutageOfHalfTheLimitIsSurvived(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		time.Sleep(DefaultDeadAfter/3 - time.Second/10) // just before a heartbeat
		n.setFate(lost)
		n.must(client.Write(Message{Data: []byte("tsunami")}))
		time.Sleep(DefaultDeadAfter / 2)
		n.setFate(arrives)
		n.expect(server, []byte("tsunami"))
		time.Sleep(time.Minute)
		n.works(client, server)
	})
}

func TestAnIdleAssociationOnlyExchangesHeartbeats(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		n.works(client, server)
		time.Sleep(time.Second)
		var sent atomic.Int32
		n.setFate(func(p packet) []time.Duration {
			sent.Add(1)
			if c := p.chunks[0]; c.kind != chunkHeartbeat && c.kind != chunkHeartbeatAck || len(c.value) != 8 {
				n.Errorf("sent %v", p)
			}
			return arrives(p)
		})
		time.Sleep(time.Minute)
		n.setFate(arrives)
		if got, want := sent.Load(), int32(12*4); got != want {
			n.Errorf("%d packets in a minute, want %d", got, want)
		}
	})
}

func TestCloseIsBounded(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, _ := n.pair()
		n.setFate(lost)
		n.must(client.Write(Message{Data: []byte("never delivered")}))
		start := time.Now()
		if err := client.Close(); !errors.Is(err, errCloseTimeout) || time.Since(start) != closeWithin {
			n.Errorf("Close gave %v after %v", err, time.Since(start))
		}
	})
}

func TestBothEndsMayCloseAtOnce(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		n.must(client.Write(Message{Data: []byte("bye")}))
		n.must(server.Write(Message{Data: []byte("bye")}))
		closed := make(chan error)
		go func() { closed <- server.Close() }()
		n.must(errors.Join(client.Close(), <-closed))
	})
}

func TestWhatArrivedBeforeTheEndIsStillRead(t *testing.T) {
	for want, end := range map[error]func(*association){ErrAborted: (*association).Abort, io.EOF: func(a *association) { a.Close() }} {
		simulate(t, func(n *testNet) {
			client, server := n.pair()
			n.must(client.Write(Message{Data: []byte("last words")}))
			time.Sleep(time.Second)
			end(client)
			time.Sleep(time.Second)
			n.expect(server, []byte("last words"))
			n.expectEnd(server, want)
		})
	}
}

// Small messages are the hard case: they cost the most for their size, and more
// of them fit in a window than a stream's sequence numbers can tell apart.
func TestAStalledReaderHoldsTheWriterBackAndLosesNothing(t *testing.T) {
	simulate(t, func(n *testNet) {
		const count = 70_000
		client, server := n.pair()
		var written atomic.Int32
		go func() {
			for i := range uint32(count) {
				if client.Write(Message{Data: be.AppendUint32(nil, i)}) == nil {
					written.Add(1)
				}
			}
		}()
		time.Sleep(2 * DefaultDeadAfter)
		server.receiver.mu.Lock()
		held := server.receiver.unreadCost
		server.receiver.mu.Unlock()
		if written.Load() == count || held > maxUnread+overhead+4 {
			n.Fatalf("%d messages were written, and the reader holds %d octets", written.Load(), held)
		}
		for i := range uint32(count) {
			n.expect(server, be.AppendUint32(nil, i))
		}
	})
}

func TestForgedPacketsAreIgnored(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		with := func(tag uint32) header { return header{clientPort, serverPort, tag} }
		abort, reflectedAbort := chunk{kind: chunkAbort}, chunk{kind: chunkAbort, flags: flagReflected}
		warning := data(client.ours.firstTSN, whole, 0, []byte("false alarm"))
		damaged := client.header.encode(warning)
		damaged[len(damaged)-2] ^= 1
		forger := n.socket(666)
		for name, octets := range map[string][]byte{
			"ABORT with a wrong tag":             with(server.ours.tag + 1).encode(abort),
			"ABORT with the sender's tag":        with(client.ours.tag).encode(abort),
			"reflected ABORT with the wrong tag": with(server.ours.tag).encode(reflectedAbort),
			"SHUTDOWN with a wrong tag":          with(1).encode(chunk{kind: chunkShutdown, value: zeros[:]}),
			"DATA with a wrong tag":              with(1).encode(warning),
			"DATA behind a reflected tag":        with(client.ours.tag).encode(chunk{kind: chunkShutdownComplete, flags: flagReflected}, warning),
			"DATA with a bad checksum":           damaged,
		} {
			if answer, ok := forger.ask(octets); ok {
				n.Errorf("%s was answered with %v", name, answer)
			}
		}
		n.works(client, server)
	})
}

func TestPacketsFromAnAddressThatThePeerDidNotListAreIgnored(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		stranger := netip.MustParseAddrPort("192.0.2.1:1")
		client.socket.(*testSocket).arrived <- datagram{server.header.encode(chunk{kind: chunkAbort}), stranger}
		n.works(client, server)
	})
}

func TestThePeerMayMoveToAnotherUDPPort(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		moved := n.socket(clientPort + 1)
		answer, ok := moved.ask(client.header.encode(data(client.ours.firstTSN, whole, 0, []byte("from behind a NAT"))))
		if !ok || answer.chunks[0].kind != chunkSack {
			n.Errorf("the new port got %v", answer)
		}
		n.expect(server, []byte("from behind a NAT"))
	})
}

func TestAJumboPacketIsTakenAndUnknownChunksObeyTheirType(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, server := n.pair()
		tsn, jumbo := client.ours.firstTSN, bytes.Repeat([]byte("j"), 60_000)
		client.send(chunk{kind: 0x3f}, data(tsn, whole, 0, []byte("behind a chunk that ends the packet")))
		time.Sleep(time.Second)
		client.send(chunk{kind: 0xbf}, data(tsn, whole, 0, jumbo))
		n.expect(server, jumbo)
	})
}

func TestAPeerThatBreaksTheRulesIsAborted(t *testing.T) {
	oversize := func(tsn uint32) (chunks []chunk) {
		for i := range uint32(MaxMessage/60_000 + 1) {
			chunks = append(chunks, data(tsn+i, 0, 0, make([]byte, 60_000)))
		}
		chunks[0].flags = flagBegin
		return chunks
	}
	x := []byte("x")
	for want, chunks := range map[string]func(tsn uint32) []chunk{
		"from the peer: the message is above 1048576 octets":   oversize,
		"the peer sent a DATA chunk with no data":              func(tsn uint32) []chunk { return []chunk{data(tsn, whole, 0, nil)} },
		"the peer sent the fragments of a message out of turn": func(tsn uint32) []chunk { return []chunk{data(tsn, flagEnd, 0, x)} },
	} {
		simulate(t, func(n *testNet) {
			client, server := n.pair()
			for _, c := range chunks(client.ours.firstTSN) {
				client.send(c)
				time.Sleep(time.Millisecond)
			}
			if _, err := server.Read(); err == nil || err.Error() != want {
				n.Errorf("got %v, want %s", err, want)
			}
			n.expectEnd(client, ErrAborted)
		})
	}
}

func TestGapsAreReportedAcrossTheTSNWrap(t *testing.T) {
	var sack []byte
	r := newReceiver(1<<32-2, 1, func(c ...chunk) { sack = c[0].value })
	take := func(tsns ...uint32) {
		for _, tsn := range tsns {
			if err := r.take(data(tsn, whole, 0, []byte{byte(tsn)})); err != nil {
				t.Fatal(err)
			}
		}
		r.acknowledge()
	}
	take(3, 0, 1<<32-1, 0, 3+maxAhead)
	want := "fffffffd" + fmt.Sprintf("%08x", window-3*(overhead+1)) + "00020000" + "00020003" + "00060006"
	if got := fmt.Sprintf("%x", sack); got != want {
		t.Errorf("SACK %s, want %s", got, want)
	}
	take(2, 1, 1<<32-2, 1<<32-2)
	r.stop(io.EOF)
	var got []byte
	for m, err := r.read(); err == nil; m, err = r.read() {
		got = append(got, m.Data...)
	}
	if want := []byte{0xfe, 0xff, 0, 1, 2, 3}; !bytes.Equal(got, want) {
		t.Errorf("read %x, want %x", got, want)
	}
}
