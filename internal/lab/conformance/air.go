package conformance

import (
	"net"
	"sync"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/capture"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/pcap"
)

// maxHeard bounds the receptions kept during one case.
const maxHeard = 1 << 14

// Air is a handset that listens in the background, to any tool's datagrams.
type Air struct {
	conn  *net.UDPConn
	ended chan struct{}

	mu       sync.Mutex
	receiver capture.Receiver
	heard    []handset.Alert
}

// ListenAir hears the cells with the given ARFCNs, or all.
func ListenAir(address string, arfcns []uint32) (*Air, error) {
	conn, err := session.ListenGSMTAP(address)
	if err != nil {
		return nil, err
	}
	a := &Air{conn: conn, ended: make(chan struct{})}
	a.receiver.Handset = handset.New(handset.Options{ARFCNs: arfcns, Repeats: true, Arriving: true})
	go a.listen()
	return a, nil
}

// Address is where it listens.
func (a *Air) Address() *net.UDPAddr { return a.conn.LocalAddr().(*net.UDPAddr) }

// Close stops listening.
func (a *Air) Close() {
	a.conn.Close()
	<-a.ended
}

func (a *Air) listen() {
	defer close(a.ended)
	buffer := make([]byte, session.MaxDatagram)
	for {
		n, err := a.conn.Read(buffer)
		if err != nil {
			return
		}
		a.mu.Lock()
		alerts, _ := a.receiver.Receive(pcap.Datagram{Payload: buffer[:n]}) // what is malformed goes unheard
		if len(a.heard) < maxHeard {
			a.heard = append(a.heard, alerts...)
		}
		a.mu.Unlock()
	}
}

func (a *Air) forget() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.heard = nil
}

// receptions are those of a primary notification or a text, in the first cell that gave it.
func (a *Air) receptions(radio handset.Radio, r cbs.Reference, primary bool) (got []handset.Alert) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, alert := range a.heard {
		if alert.Cell.Radio == radio && alert.Reference == r && (alert.Primary != nil) == primary && (got == nil || alert.Cell == got[0].Cell) {
			got = append(got, alert)
		}
	}
	return got
}

func (a *Air) datagrams() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.receiver.Datagrams
}
