package s1ap

import (
	"context"

	"github.com/tocsin/tocsin/internal/transport/peer"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// maxQueued bounds the octets that wait for the MME, beyond the transport's own buffer.
const maxQueued = 1 << 20

// association is the agent's own with the MME. What concerns no UE goes on its
// stream 0 (TS 36.412 7).
type association struct {
	*peer.Peer
	link *Link
}

// connect opens an association, which ends when ctx does.
func (l *Link) connect(ctx context.Context) (*association, error) {
	conn, err := l.dial(ctx)
	if err != nil {
		return nil, err
	}
	return &association{link: l, Peer: peer.New(ctx, conn, peer.Options{
		Name: "the MME", Link: "the association", Patience: l.config.DeadAfter, MaxQueued: maxQueued, Log: l.log, Tap: l.config.Tap,
	})}, nil
}

// post is a poster. A full queue ends the association.
func (a *association) post(m Message) bool {
	out, ok := a.link.encode(0, m)
	return ok && a.Post(out)
}

// send is post for a reply of the link's own. It waits for room, so an MME that
// floods the link and does not read is slowed.
func (a *association) send(m Message) { a.sendOn(0, m) }

func (a *association) sendOn(stream uint16, m Message) {
	if out, ok := a.link.encode(stream, m); ok {
		a.AwaitRoom()
		a.Post(out)
	}
}

func (l *Link) encode(stream uint16, m Message) (out sctp.Message, ok bool) {
	octets, err := Encode(m)
	if err != nil {
		l.log.WithError(err).Error("cannot encode an S1AP message")
		return out, false
	}
	return sctp.Message{Stream: stream, PPID: PPID, Data: octets}, true
}
