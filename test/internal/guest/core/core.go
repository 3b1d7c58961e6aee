//go:build interop

// Package core is the MME and the handset of an agent that runs in a guest. The
// agent uses its kernel's SCTP, and the MME the raw transport.
package core

import (
	"context"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/test/internal/guest"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

// Config is the agent's configuration.
const Config = `
state_dir: /var/lib/tocsin
lte:
  radio: virtual
  enb: {plmn: "001-01", id: 411}
  mmes: [{address: "10.1.0.1:36412", transport: kernel}]
  cells: [{id: 1, tac: 1}]
virtual: {gsmtap: "10.1.0.1:4729"}
`

// Card is the guest's network card.
var Card = guest.Card{Tap: "core", Addresses: []netip.Prefix{netip.MustParsePrefix("10.1.0.2/24")}}

// Core waits for the agent.
type Core struct {
	t   *testing.T
	mme *mme.MME
	air net.PacketConn
}

// Start makes the network, in a sandbox and before the guest starts.
func Start(t *testing.T) *Core {
	t.Helper()
	sandbox.Run(t, "ip tuntap add core mode tap", "ip address add 10.1.0.1/24 dev core", "ip link set core up")
	c := &Core{t: t}
	var err error
	c.mme, err = mme.Listen("10.1.0.1:36412", mme.Options{SCTP: sctp.Options{Transport: sctp.Raw, Allow: allow.New(Card.Addresses)}})
	c.must(err)
	t.Cleanup(func() { c.mme.Close() })
	c.air, err = net.ListenPacket("udp", "10.1.0.1:4729")
	c.must(err)
	t.Cleanup(func() { c.air.Close() })
	return c
}

func (c *Core) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

const warning = "This is a test of the public warning system, on an ARM kernel."

// CarryWarning waits for S1 Setup, writes a warning, and sees it on air.
func (c *Core) CarryWarning() {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), 3*rigtest.Patience)
	defer cancel()
	enb, err := c.mme.Accept(ctx)
	c.must(err)
	_, err = enb.Indication(ctx) // which says that the cell is up
	c.must(err)
	dcs, pages, err := text.Encode(warning, text.Options{Language: "en"})
	c.must(err)
	response, err := enb.Write(ctx, &s1ap.WriteReplaceWarningRequest{
		Reference: cbs.Reference{ID: 4380, Serial: 0x3000}, Period: 2, Concurrent: true, DCS: &dcs, Contents: text.CBData(pages),
	})
	c.must(err)
	if len(response.Completed.Cells) != 1 {
		c.t.Fatalf("the agent answered %+v", response)
	}
	c.ExpectOnAir()
}

// ExpectOnAir waits until a new handset has the warning, from what is sent
// from now on.
func (c *Core) ExpectOnAir() {
	c.t.Helper()
	datagram := make([]byte, 2048)
	for drained := false; !drained; {
		c.must(c.air.SetReadDeadline(time.Now().Add(time.Millisecond)))
		_, _, err := c.air.ReadFrom(datagram)
		drained = err != nil
	}
	c.must(c.air.SetReadDeadline(time.Now().Add(rigtest.Patience)))
	for phone := handset.New(handset.Options{}); ; {
		n, _, err := c.air.ReadFrom(datagram)
		c.must(err)
		alerts, err := phone.Receive(datagram[:n])
		c.must(err)
		if len(alerts) > 0 {
			if content, err := alerts[0].Content(); err != nil || content.Text != warning {
				c.t.Fatalf("the handset shows %q (%v)", content, err)
			}
			return
		}
	}
}
