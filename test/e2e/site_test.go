package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// A site is an agent with one cell on each radio, a CBC, an MME and a handset.
type site struct {
	*testing.T
	agent   *rig.Agent
	options rig.Options
	cbsp    string
	mme     *mme.MME
	air     *net.UDPConn

	cbc *cbc.Conn
	enb *mme.ENB

	mu       sync.Mutex
	received map[reception]int
}

type reception struct {
	cbs.Reference
	bearer handset.Bearer
}

// newSite sets up all but the agent, with the virtual radio at the given speed.
func newSite(t *testing.T, speed int) *site {
	b := &site{T: t, cbsp: rig.FreeAddress(), mme: listenMME(t), received: map[reception]int{}}
	var err error
	if b.air, err = net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { b.air.Close() })
	b.must(b.air.SetReadBuffer(8 << 20))
	go b.listen()
	b.options = rig.Options{Dir: t.TempDir(), OAM: rig.FreeAddress(), Config: fmt.Sprintf(`
gsm:
  radio: virtual
  cbc: {listen: %q}
  cells: [{plmn: 001-01, lac: 23, ci: 1}]
lte:
  radio: virtual
  enb: {plmn: 001-01, id: 411}
  cells: [{id: 1, tac: 1, nb: T/32}]
  mmes:
%s
virtual: {gsmtap: %q, speed: %d}
`, b.cbsp, mmeLine(b.mme), b.air.LocalAddr(), speed)}
	return b
}

func listenMME(t *testing.T) *mme.MME {
	m, err := mme.Listen(rig.FreeAddress(), mme.Options{SCTP: sctp.Options{Transport: sctp.UDP}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.Close() })
	return m
}

func mmeLine(m *mme.MME) string {
	return fmt.Sprintf("    - {address: %q, transport: udp, udp_port: %d}", m.Addr(), m.Addr().Port())
}

func (b *site) must(err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

// patiently bounds one exchange.
func patiently[T any](b *site, exchange func(context.Context) (T, error)) T {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.Context(), rigtest.Patience)
	defer cancel()
	result, err := exchange(ctx)
	b.must(err)
	return result
}

// start starts the agent, or starts it again, and connects its peers.
func (b *site) start() {
	b.Helper()
	b.agent = rigtest.Start(b.T, b.options)
	b.dialCBC()
	b.acceptENB()
}

func (b *site) dialCBC() {
	if b.cbc != nil {
		b.cbc.Close()
	}
	b.cbc = patiently(b, func(ctx context.Context) (*cbc.Conn, error) { return cbc.Dial(ctx, b.cbsp, cbc.Options{}) })
}

func (b *site) acceptENB() {
	if b.enb != nil {
		b.enb.Abort()
	}
	b.enb = patiently(b, b.mme.Accept)
}

func (b *site) listen() {
	phone, datagram := handset.New(handset.Options{Repeats: true}), make([]byte, 2048)
	for {
		n, err := b.air.Read(datagram)
		if err != nil {
			return
		}
		alerts, _ := phone.Receive(datagram[:n]) // other tests judge the octets
		b.mu.Lock()
		for _, a := range alerts {
			b.received[reception{a.Reference, a.Bearer}]++
		}
		b.mu.Unlock()
	}
}

// heard is how often the handset has received a whole message.
func (b *site) heard(ref cbs.Reference, bearer handset.Bearer) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.received[reception{ref, bearer}]
}

// heardAll reports whether the kernel has dropped no datagram on its way to the
// handset, as it does when this process is starved.
func (b *site) heardAll() bool {
	table, err := os.ReadFile("/proc/net/udp")
	b.must(err)
	for line := range strings.Lines(string(table)) {
		if f := strings.Fields(line); strings.HasSuffix(f[1], fmt.Sprintf(":%04X", b.air.LocalAddr().(*net.UDPAddr).Port)) {
			return f[len(f)-1] == "0"
		}
	}
	return false
}

// awaitAir waits until the handset has had the warning anew on both radios.
func (b *site) awaitAir(ref cbs.Reference) {
	b.Helper()
	for _, bearer := range []handset.Bearer{handset.BasicCBCH, handset.SIB12} {
		before := b.heard(ref, bearer)
		rigtest.Eventually(b, fmt.Sprint(ref, " on ", bearer), func() bool { return b.heard(ref, bearer) > before })
	}
}

var (
	allCells = cbsp.CellList{{Form: cbsp.AllCells}}
	flood    = cbs.Reference{ID: 4380, Serial: 0x3000}
)

func gsmWrite(ref cbs.Reference, period int, count uint16) *cbsp.WriteReplace {
	return &cbsp.WriteReplace{ID: ref.ID, NewSerial: ref.Serial, Cells: allCells, CBS: &cbsp.CBS{Period: period, Broadcasts: count, Pages: make([]cbs.Page, 2)}}
}

func gsmKill(ref cbs.Reference) *cbsp.Kill {
	return &cbsp.Kill{ID: ref.ID, OldSerial: ref.Serial, Cells: allCells, Channel: new(cbs.Basic)}
}

func lteWrite(ref cbs.Reference, period int) *s1ap.WriteReplaceWarningRequest {
	return &s1ap.WriteReplaceWarningRequest{
		Reference: ref, Period: period, Concurrent: true, DCS: new(cbs.DCS(0)), Contents: text.CBData(make([]cbs.Page, 3)),
	}
}

func (b *site) do(m cbsp.Message) cbsp.Message {
	b.Helper()
	return patiently(b, func(ctx context.Context) (cbsp.Message, error) { return b.cbc.Do(ctx, m) })
}

// write returns the area that an MME is told the warning runs in.
func (b *site) write(via *mme.ENB, r *s1ap.WriteReplaceWarningRequest) s1ap.BroadcastArea {
	b.Helper()
	return patiently(b, func(ctx context.Context) (*s1ap.WriteReplaceWarningResponse, error) { return via.Write(ctx, r) }).Completed
}

// warn starts a warning on both radios, until it is killed.
func (b *site) warn(ref cbs.Reference) {
	b.Helper()
	b.do(gsmWrite(ref, 3, 0))
	if area := b.write(b.enb, lteWrite(ref, 5)); len(area.Cells) != 1 {
		b.Fatalf("the warning runs in %+v", area)
	}
}

// dataLost reads the greeting of a new CBSP link.
func (b *site) dataLost() bool {
	b.Helper()
	restart, ok := patiently(b, b.cbc.Indication).(*cbsp.Restart)
	if !ok {
		b.Fatal("the link does not start with RESTART")
	}
	return restart.DataLost
}

func get[T any](b *site, path string) (v T) {
	b.Helper()
	b.must(json.Unmarshal(patiently(b, func(ctx context.Context) ([]byte, error) { return b.agent.Get(ctx, path) }), &v))
	return v
}

func (b *site) status() report.Status { return get[report.Status](b, "/api/v1/status") }

// awaitAlarm waits until an alarm stands, or until it does not, and returns its text.
func (b *site) awaitAlarm(kind report.AlarmKind, stands bool) (text string) {
	b.Helper()
	rigtest.Eventually(b, fmt.Sprint("the alarm ", kind, " to stand: ", stands), func() bool {
		standing := get[report.Alarms](b, "/api/v1/alarms").Standing
		i := slices.IndexFunc(standing, func(a report.Alarm) bool { return a.Kind == kind })
		if i >= 0 {
			text = standing[i].Text
		}
		return i >= 0 == stands
	})
	return text
}
