package session

import (
	"context"
	"fmt"
	"io"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/sabp"
)

// These send any octets, print the answer, and leave it to the caller to judge. A
// link that gave no answer is dropped, as a late one would pass for the next request's.

// AskBSCRaw opens the link if need be.
func (s *Session) AskBSCRaw(ctx context.Context, out io.Writer, octets []byte) (answer cbsp.Message, err error) {
	if err := s.ConnectBSC(ctx, out); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	fmt.Fprintf(out, "CBC → %x\n", octets)
	if err = s.bsc.SendRaw(octets); err == nil {
		answer, err = s.bsc.Answer(ctx)
	}
	if err != nil {
		s.dropBSC()
		return nil, s.late(err, "the BSC did not answer")
	}
	printCBSP(out, answer)
	return answer, nil
}

// AskRNCRaw opens the link if need be.
func (s *Session) AskRNCRaw(ctx context.Context, out io.Writer, octets []byte) (answer sabp.Message, err error) {
	if _, err := s.ConnectRNC(ctx, out); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	fmt.Fprintf(out, "CBC → %x\n", octets)
	if err = s.rnc.conn.SendRaw(octets); err == nil {
		answer, err = s.rnc.conn.Answer(ctx)
	}
	if err != nil {
		s.rnc.drop()
		return nil, s.late(err, "the RNC did not answer")
	}
	printSABP(out, answer)
	return answer, nil
}

// AskENBRaw sends from one MME of the pool, counted from 1.
func (s *Session) AskENBRaw(ctx context.Context, out io.Writer, via int, octets []byte, summary string) (s1ap.Message, error) {
	members, err := s.members(ctx, out, []int{via})
	if err != nil {
		return nil, err
	}
	m := members[0]
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	fmt.Fprintf(out, "%s → %s\n", m.name, summary)
	answer, err := m.enb.AskRaw(ctx, octets)
	if err != nil {
		m.enb.Abort()
		m.enb = nil
		return nil, s.late(err, "the eNB did not answer %s", m.name)
	}
	fmt.Fprintf(out, "%s ← %v\n", m.name, s1ap.HeaderOf(answer))
	s.printAnswer(out, answer)
	return answer, nil
}
