//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/rsl"
	"github.com/tocsin/tocsin/s1ap"
)

const relayRounds, messagesInRound = 50, 100

// path is the two ends of a link, whose times are those of one message one way.
type path struct {
	stack, core sctp.Conn
	message     sctp.Message
	times       sample
}

// relayed times a call's messages through "tocsin relay" with an agent attached, and over
// the same transport without it. The paths take turns.
func relayed(b *trial) ([]line, error) {
	bsc, err := net.Listen("tcp", rig.FreeAddress())
	if err != nil {
		return nil, err
	}
	defer bsc.Close()
	mme, err := sctp.Listen(rig.FreeAddress(), sctp.Options{Transport: sctp.UDP})
	if err != nil {
		return nil, err
	}
	defer mme.Close()
	rslPort, s1Port := rig.FreePort(), rig.FreePort()
	process, err := b.startRelay(fmt.Sprintf(`
gsm: {radio: abis, cbc: {listen: %q}, cells: [{plmn: "001-01", lac: 23, ci: 1}]}
abis: {listen: "127.0.0.1:%d", bsc: %q}
lte:
  enb: {plmn: "001-01", id: 411}
  mmes: [{address: %q, transport: udp, udp_port: %d, relay_listen: "127.0.0.1:%d"}]
  cells: [{id: 1, tac: 1}]
virtual: {gsmtap: %q}`, rig.FreeAddress(), rslPort, bsc.Addr(), mme.Addr(), mme.Addr().Port(), s1Port, rig.FreeAddress()))
	if err != nil {
		return nil, err
	}

	paths := make([]path, 4)
	if err := errors.Join(
		paths[0].overRSL(b, bsc, bsc.Addr().(*net.TCPAddr).Port), paths[1].overRSL(b, bsc, rslPort),
		paths[2].overS1(b, mme, int(mme.Addr().Port())), paths[3].overS1(b, mme, s1Port),
	); err != nil {
		return nil, err
	}
	var memory, ofFile int64
	for i := range relayRounds * len(paths) {
		own, clean, err := privateMemory(process)
		if err := errors.Join(err, paths[i%len(paths)].time()); err != nil {
			return nil, err
		}
		memory, ofFile = max(memory, own), max(ofFile, clean)
	}

	added := func(measure string, direct, through sample) line {
		p99 := through.quantile(0.99) - direct.quantile(0.99)
		return line{
			measure: measure, tocsin: fmt.Sprintf("median %s, p99 %s", show(through.median()-direct.median()), show(p99)),
			target: "p99 under 1 ms", verdict: judge(p99 < time.Millisecond),
		}
	}
	return []line{
		added("The relay adds to an RSL message", paths[0].times, paths[1].times),
		added("- to an S1 message", paths[2].times, paths[3].times),
		{
			measure: "- its private memory", tocsin: fmt.Sprintf("%s, of which %s are its binary", showSize(memory+ofFile), showSize(ofFile)),
			target: "under 4.0 MiB", verdict: judge(memory+ofFile < 4*mebibyte),
		},
	}, nil
}

// startRelay starts a relay and its agent, and returns the relay.
func (b *trial) startRelay(config string) (*os.Process, error) {
	dir, err := b.folder(b.tmpfs)
	if err != nil {
		return nil, err
	}
	r, err := rig.StartRelay(b.ctx, rig.Options{Command: []string{b.binary}, Dir: dir, Config: config})
	if err != nil {
		return nil, err
	}
	b.later(r.Kill)
	agent, err := rig.Start(b.ctx, r.Options)
	if err != nil {
		return nil, err
	}
	b.later(agent.Kill)
	return r.Process, nil
}

func (p *path) overRSL(b *trial, bsc net.Listener, port int) error {
	bts, err := net.Dial("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return err
	}
	b.later(func() { bts.Close() })
	far, err := bsc.Accept()
	if err != nil {
		return err
	}
	b.later(func() { far.Close() })
	p.stack, p.core = relay.IPA(bts), relay.IPA(far)
	// The second TRX of a BTS, to which the agent has nothing of its own to say.
	p.message.Data = rsl.NewFrame(0xfe, []byte("\x05\x00\x07\x081/0/1\x00"))
	err = p.pass(p.stack, p.core)
	p.message.Data = rsl.NewFrame(0, rsl.NewDataRequest(0x09, make([]byte, 60)))
	return err
}

func (p *path) overS1(b *trial, mme sctp.Listener, port int) (err error) {
	if p.stack, err = sctp.Dial(b.ctx, fmt.Sprintf("127.0.0.1:%d", port), sctp.Options{Transport: sctp.UDP, UDPPort: uint16(port)}); err != nil {
		return err
	}
	b.later(p.stack.Abort)
	if p.core, err = mme.Accept(); err != nil {
		return err
	}
	b.later(p.core.Abort)
	const nasTransport = 13
	p.message = sctp.Message{Stream: 1, PPID: s1ap.PPID}
	p.message.Data, err = s1ap.Encode(&s1ap.Other{Header: s1ap.Header{Procedure: nasTransport}, Value: make([]byte, 100)})
	return err
}

func (p *path) time() error {
	for range messagesInRound {
		if err := errors.Join(p.pass(p.stack, p.core), p.pass(p.core, p.stack)); err != nil {
			return err
		}
	}
	return nil
}

func (p *path) pass(from, to sctp.Conn) error {
	sent := time.Now()
	if err := from.Write(p.message); err != nil {
		return err
	}
	got, err := to.Read()
	p.times = append(p.times, time.Since(sent))
	if err == nil && !bytes.Equal(got.Data, p.message.Data) {
		err = fmt.Errorf("sent %x, and %x arrived", p.message.Data, got.Data)
	}
	return err
}

// privateMemory is the resident octets that a process shares with no other: its own, and
// those of its binary that no other has mapped.
func privateMemory(p *os.Process) (own, ofFile int64, err error) {
	read := func(name string) (kibibytes int64) {
		value, missing := field(fmt.Sprintf("/proc/%d/smaps_rollup", p.Pid), name)
		_, unread := fmt.Sscan(value, &kibibytes)
		err = errors.Join(err, missing, unread)
		return kibibytes
	}
	own = read("Anonymous") << 10
	ofFile = (read("Private_Clean")+read("Private_Dirty"))<<10 - own
	return own, ofFile, err
}
