package main

import (
	"context"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/s1ap"
)

// guestSeat is the bench's third MME, which "tocsin-lab mme" in another terminal can
// speak through. The agent's link ends here, so it is up, and raises no alarm, while
// no such command runs.
type guestSeat struct {
	seat    *mme.MME
	stop    context.CancelFunc
	running sync.WaitGroup
}

// openGuestSeat looks for a guest at address until it is closed.
func openGuestSeat(address string, udpPort uint16) (*guestSeat, error) {
	seat, err := mme.Listen("127.0.0.1:0", mme.Options{SCTP: sctp.Options{Transport: sctp.UDP}, Name: "tocsin-lab guest MME"})
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	g := &guestSeat{seat: seat, stop: stop}
	g.running.Go(func() {
		for enb, err := seat.Accept(ctx); err == nil; enb, err = seat.Accept(ctx) {
			for enb.Err() == nil && backoff.Sleep(ctx, 200*time.Millisecond) {
				if guest, err := sctp.Dial(ctx, address, sctp.Options{Transport: sctp.UDP, UDPPort: udpPort, DeadAfter: 5 * time.Second}); err == nil {
					serveGuest(ctx, guest, enb)
				}
			}
		}
	})
	return g, nil
}

// serveGuest introduces itself as the eNB did, and passes on requests and their answers.
func serveGuest(ctx context.Context, guest sctp.Conn, enb *mme.ENB) {
	defer guest.Close()
	defer context.AfterFunc(ctx, guest.Abort)()
	tell := func(m s1ap.Message) error {
		octets, err := s1ap.Encode(m)
		if err != nil {
			return err
		}
		return guest.Write(sctp.Message{PPID: s1ap.PPID, Data: octets})
	}
	if tell(enb.Setup) != nil {
		return
	}
	if _, err := guest.Read(); err != nil { // its S1 Setup Response
		return
	}
	for {
		request, err := guest.Read()
		if err != nil {
			return
		}
		if answer, err := enb.AskRaw(ctx, request.Data); err != nil || tell(answer) != nil {
			return
		}
	}
}

// entry is the seat as the agent's configuration names it.
func (g *guestSeat) entry() string {
	return mmeEntry(g.seat.Addr().String(), int(g.seat.Addr().Port()))
}

func (g *guestSeat) Close() {
	g.stop()
	g.running.Wait()
	g.seat.Close()
}
