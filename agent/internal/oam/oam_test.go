package oam

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/sirupsen/logrus"
	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/logging"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/config/configtest"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

const (
	secret  = "0123456789abcdef"
	hostile = "<script>alert(1)</script>\x1b[2J\"\\ 地震"
)

type fakeAgent struct {
	contents []byte
	dcs      uint8
	copies   int
	fault    error
	asked    atomic.Int32
	lock     sync.Mutex // a scheduler's
	panics   bool
}

func (a *fakeAgent) Site() report.Site { return report.Site{Name: "pier 7"} }
func (a *fakeAgent) Live() error       { return nil }
func (a *fakeAgent) Ready() error      { return a.fault }

func (a *fakeAgent) Status() report.Status {
	a.asked.Add(1)
	at := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	radio := report.Radio{Technology: report.LTE, Driver: "modem", Resets: 2}
	radio.ToAir.Observe(time.Second / 4)
	radio.ToAir.Observe(time.Hour)
	return report.Status{
		Site:         report.Site{Name: "pier 7", Labels: map[string]string{"region": `"north"`, "mast": "2"}},
		Certificates: []report.Certificate{{Key: "oam.tls.cert", Expires: at}},
		Version:      "v1", Started: at, Time: at,
		Links: []report.Link{{Technology: report.LTE, Name: "a\"\\\n", Peer: hostile + "\xff", Up: true, Since: at, Connects: 3}},
		Cells: []report.Cell{{Technology: report.LTE, Name: "c", Channels: []report.Channel{
			{Name: "sib12", Messages: a.copies, Load: 1.25, BackgroundLoad: math.NaN(), MissedSlots: 7, Timeline: []report.Slot{{Use: report.Message, ID: 4370}}},
		}}},
		Requests: []report.Requests{{Technology: report.LTE, Procedure: "write", Result: report.Duplicate, Count: 5}},
		Radios:   []report.Radio{radio},
		Relay:    &report.Relay{Separate: true, Version: "v0", Started: at},
		Store:    report.Store{Healthy: true, Size: 1 << 33},
	}
}

func (a *fakeAgent) Broadcasts() []ran.Broadcast {
	return slices.Repeat([]ran.Broadcast{{Reference: cbs.Reference{ID: 4370}, Airing: a, Lock: &a.lock}}, a.copies)
}

func (a *fakeAgent) Report() report.Broadcast {
	if a.panics {
		panic("a fault in a report")
	}
	return report.Broadcast{Technology: report.LTE, Cell: "c", Channel: "sib12", ID: 4370, DCS: a.dcs, Contents: a.contents, AchievedPeriod: math.Inf(1)}
}

func newSources(t testing.TB) (Sources, *fakeAgent) {
	dcs, pages, err := text.Encode(hostile, text.Options{Language: "ja"})
	if err != nil {
		t.Fatal(err)
	}
	agent := &fakeAgent{contents: text.CBData(pages), dcs: uint8(dcs), copies: 2}
	log := logging.New(io.Discard, logrus.InfoLevel, false)
	t.Cleanup(log.Close)
	events := trail.Open(disktest.New(nil), log)
	t.Cleanup(events.Close)
	alarms := trail.NewAlarms(events, log)
	alarms.Raise(report.LinkDown, "b", hostile)
	alarms.Raise(report.CellDown, "c", hostile)
	alarms.Clear(report.LinkDown, "b")
	past := history.New()
	past.Start(agent.Report(), history.From(hostile, "all cells")).End("killed")
	past.Keep(disktest.New(nil), log)
	t.Cleanup(past.Close)
	return Sources{agent, events, alarms, past, log}, agent
}

// pipeListener lets a server run in a synctest bubble. Its connections have no
// buffer, so a client that does not read stalls the server's first write.
type pipeListener struct {
	net.Listener
	conns chan net.Conn
	once  sync.Once
}

func (l *pipeListener) Close() error { l.once.Do(func() { close(l.conns) }); return nil }

func (l *pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l *pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	l.conns <- far
	return near, nil
}

type fixture struct {
	*testing.T
	*Server
	agent  *fakeAgent
	pipes  *pipeListener
	client *http.Client
	base   string
}

func (b *fixture) serve() {
	done := make(chan error)
	go func() { done <- b.Serve(b.Context()) }()
	b.Cleanup(func() {
		if err := <-done; err != nil {
			b.Error(err)
		}
		b.client.CloseIdleConnections()
	})
}

func withServer(t *testing.T, token string, f func(b *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		sources, agent := newSources(t)
		pipes := &pipeListener{conns: make(chan net.Conn)}
		client := &http.Client{Transport: &http.Transport{DialContext: pipes.dial}}
		b := &fixture{t, &Server{Sources: sources, listener: pipes}, agent, pipes, client, "http://agent.test"}
		b.SetSecrets(config.OAM{Token: token})
		b.serve()
		f(b)
	})
}

// ask makes a request such as "GET /" with headers such as "Accept: */*".
func (b *fixture) ask(wantCode int, request string, headers ...string) (body string, _ http.Header) {
	b.Helper()
	method, path, _ := strings.Cut(request, " ")
	req, err := http.NewRequest(method, b.base+path, nil)
	if err != nil {
		b.Fatal(err)
	}
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		req.Header.Add(name, value)
	}
	resp, err := b.client.Do(req)
	if err != nil {
		b.Fatal(err)
	}
	defer resp.Body.Close()
	octets, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != wantCode {
		b.Fatalf("%s %q: %s, %v: %.200s; want %d", request, headers, resp.Status, err, octets, wantCode)
	}
	return string(octets), resp.Header
}

func (b *fixture) decode(path string, v any) {
	b.Helper()
	body, _ := b.ask(200, "GET "+path)
	if err := json.Unmarshal([]byte(body), v); err != nil {
		b.Fatalf("%v in %s", err, body)
	}
}

var guardedPaths = []string{"/api/v1/status", "/api/v1/alarms", "/api/v1/events", "/api/v1/history", "/metrics"}

func TestStatus(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		b.agent.fault = errors.New("no cell")
		want := b.agent.Status()
		want.Broadcasts = []report.Broadcast{b.agent.Report(), b.agent.Report()}
		want.Reason, want.Links[0].Peer, want.Cells[0].Channels[0].BackgroundLoad = "no cell", hostile+"\ufffd", 0
		for i := range want.Broadcasts {
			w := &want.Broadcasts[i]
			w.Contents, w.AchievedPeriod = nil, 0
			w.Gravity, w.Title, w.Text, w.Coding, w.Language = report.Extreme, text.Title(4370), hostile, "UCS-2", "ja"
		}
		var got report.Status
		b.decode("/api/v1/status", &got)
		if d := cmp.Diff(want, got); d != "" {
			b.Error(d)
		}

		b.agent.contents = []byte{9, 0xab} // nine pages are promised
		b.decode("/api/v1/status", &got)
		if first := got.Broadcasts[0]; first.Text != "09ab" || first.Coding != "8-bit data" {
			b.Errorf("new and ill-formed contents are shown as %+v", first)
		}

		if b.decode("/api/v1/status?limit=1", &got); len(got.Broadcasts) != 1 {
			b.Errorf("a limit of 1 gives %d broadcasts", len(got.Broadcasts))
		}
		b.ask(400, "GET /api/v1/status?limit=all")

		b.agent.copies = 0
		if body, _ := b.ask(200, "GET /api/v1/status"); !strings.Contains(body, `"broadcasts":[]`) {
			b.Errorf("an empty list is not []: %s", body)
		}
	})
}

func TestPanicEndsOnlyItsRequest(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		b.agent.panics = true
		for _, accept := range slices.Repeat([]string{jsonType, msgpackType}, maxAnswers+1) {
			if reply, err := io.ReadAll(b.stall("GET /api/v1/status HTTP/1.1\r\nHost: a\r\nAccept: " + accept + "\r\n\r\n")); err != nil || len(reply) > 0 {
				b.Fatalf("as %s, the reply is %q, %v", accept, reply, err)
			}
		}
		if !b.agent.lock.TryLock() {
			b.Fatal("the scheduler's lock is still held")
		}
		b.agent.lock.Unlock()

		// These would panic too, if they looked at a broadcast.
		for _, path := range []string{"/readyz", "/metrics", "/api/v1/status?limit=0"} {
			b.ask(200, "GET "+path)
		}
		b.agent.panics = false
		b.ask(200, "GET /api/v1/status")
	})
}

func TestMessagePackSaysWhatJSONSays(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		b.agent.copies = 500 // so that values fall across every kind of buffer's edge
		for _, path := range guardedPaths[:4] {
			body, header := b.ask(200, "GET "+path, "Accept: application/msgpack")
			packed, rest, err := msgp.ReadIntfBytes([]byte(body))
			if err != nil || len(rest) > 0 || header.Get("Content-Type") != msgpackType {
				b.Fatalf("%s: %v, with %d octets left, as %s", path, err, len(rest), header.Get("Content-Type"))
			}
			var want, got any
			b.decode(path, &want)
			if again, err := json.Marshal(packed); err != nil || json.Unmarshal(again, &got) != nil {
				b.Fatal(err)
			}
			if d := cmp.Diff(want, got); d != "" {
				b.Errorf("%s: %s", path, d)
			}
		}
	})
}

func TestNegotiate(t *testing.T) {
	for accept, want := range map[string]string{
		"":                      jsonType,
		"text/html,*/*;q=0.8":   jsonType,
		"Application/MsgPack":   msgpackType,
		"application/x-msgpack": msgpackType,
		"application/json; q=0.5, application/msgpack": msgpackType,
		"application/json, application/msgpack;q=0.5":  jsonType,
		"application/msgpack;q=0":                      jsonType,
	} {
		if got := negotiate(accept); got != want {
			t.Errorf("Accept: %s gets %s", accept, got)
		}
	}
}

func TestEventsArePaged(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		var first, second report.Events
		b.decode("/api/v1/events?limit=2", &first)
		b.decode(fmt.Sprint("/api/v1/events?after=", first.Next), &second)
		if len(first.Events) != 2 || !first.More || first.Gap || len(second.Events) != 1 || second.More || second.Gap || second.Events[0].Kind != report.AlarmCleared {
			b.Errorf("the pages are %+v and %+v", first, second)
		}
		for _, query := range []string{"after=-1", "after=", "after=1e3", "limit=0", "limit=501"} {
			if body, _ := b.ask(400, "GET /api/v1/events?"+query); !strings.HasPrefix(body, query[:5]) {
				b.Errorf("%s gets %q", query, body)
			}
		}
	})
}

func TestToken(t *testing.T) {
	withServer(t, secret, func(b *fixture) {
		for _, path := range guardedPaths {
			b.ask(401, "GET "+path)
			b.ask(401, "GET "+path, "Authorization: Bearer "+secret[1:])
			b.ask(401, "GET "+path, "Authorization: Basic "+secret)
			b.ask(200, "GET "+path, "Authorization: bearer "+secret)
		}
		b.agent.fault = errors.New("no cell\n\x1b")
		for path := range b.routes() {
			if !slices.Contains(guardedPaths, path) && path != "/readyz" {
				b.ask(200, "GET "+path)
			}
		}
		anonymous, _ := b.ask(503, "GET /readyz")
		known, _ := b.ask(503, "GET /readyz", "Authorization: Bearer "+secret)
		if strings.Contains(anonymous, "no cell") || known != `no cell\n\x1b`+"\n" {
			b.Errorf("/readyz says %q, and for the token %q", anonymous, known)
		}
	})
}

func TestReadOnly(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		for path := range b.routes() {
			b.ask(405, "POST "+path)
			b.ask(405, "DELETE "+path)
			if _, header := b.ask(200, "HEAD "+path); header.Get("Content-Security-Policy") != contentPolicy {
				b.Errorf("%s has the headers %v", path, header)
			}
		}
		b.ask(404, "GET /api/v1/kill")
		b.ask(431, "GET /", "Cookie: "+strings.Repeat("x", 2*maxHeader))
	})
}

func TestMetrics(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		body, _ := b.ask(200, "GET /metrics")
		lines := strings.Split(body, "\n")
		for _, want := range []string{
			`tocsin_ready 1`,
			`tocsin_relay_up{version="v0"} 1`,
			`tocsin_site_info{site="pier 7",mast="2",region="\"north\""} 1`,
			`tocsin_certificate_expiry_timestamp_seconds{key="oam.tls.cert"} 1767323045`,
			`tocsin_alarms{kind="cell_down",severity="critical"} 1`,
			`tocsin_alarms{kind="link_down",severity="major"} 0`,
			`tocsin_link_up{technology="lte",link="a\"\\\n"} 1`,
			`tocsin_cell_up{technology="lte",cell="c"} 0`,
			`tocsin_channel_messages{technology="lte",cell="c",channel="sib12"} 2`,
			`tocsin_channel_load_ratio{technology="lte",cell="c",channel="sib12"} 1.25`,
			`# TYPE tocsin_missed_slots_total counter`,
			`tocsin_missed_slots_total{technology="lte",cell="c",channel="sib12"} 7`,
			`tocsin_requests_total{technology="lte",procedure="write",result="duplicate"} 5`,
			`tocsin_requests_total{technology="lte",procedure="write",result="failed"} 0`,
			`tocsin_radio_resets_total{technology="lte",driver="modem"} 2`,
			`tocsin_request_to_air_seconds_bucket{technology="lte",driver="modem",le="0.1"} 0`,
			`tocsin_request_to_air_seconds_bucket{technology="lte",driver="modem",le="120"} 1`,
			`tocsin_request_to_air_seconds_bucket{technology="lte",driver="modem",le="+Inf"} 2`,
			`tocsin_request_to_air_seconds_sum{technology="lte",driver="modem"} 3600.25`,
			`tocsin_store_size_bytes 8589934592`,
		} {
			if !slices.Contains(lines, want) {
				b.Errorf("no line is %s", want)
			}
		}
		if strings.Contains(body, "script") || strings.Count(body, `procedure="write",result="duplicate"`) != 1 {
			b.Errorf("a label is a peer's, or a series is repeated:\n%s", body)
		}

		manual, err := os.ReadFile("../../../docs/oam.md")
		if err != nil {
			b.Fatal(err)
		}
		for _, line := range lines {
			if words := strings.Fields(line); strings.HasPrefix(line, "# TYPE") && !bytes.Contains(manual, []byte("`"+words[2]+"`")) {
				b.Errorf("the manual does not have %s", words[2])
			}
		}
	})
}

// stall sends a request, or part of one, and never reads.
func (b *fixture) stall(request string) net.Conn {
	conn, _ := b.pipes.dial(b.Context(), "", "")
	b.Cleanup(func() { conn.Close() })
	if _, err := io.WriteString(conn, request); err != nil {
		b.Fatal(err)
	}
	synctest.Wait()
	return conn
}

func TestClientsThatDoNotReadHoldLittleAndNotForLong(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		b.agent.copies = 200
		stall := func(clients int) {
			for range clients {
				b.stall("GET /api/v1/status HTTP/1.1\r\nHost: a\r\n\r\n")
			}
		}
		stall(maxAnswers + 1)
		if n := b.agent.asked.Load(); n != maxAnswers {
			b.Errorf("%d snapshots are held", n)
		}
		start := time.Now()
		b.ask(200, "GET /healthz")
		b.ask(200, "GET /metrics")
		if took := time.Since(start); took != 0 {
			b.Errorf("other routes waited %v", took)
		}
		b.ask(200, "GET /api/v1/status")
		if took := time.Since(start); took != stallTimeout {
			b.Errorf("the same route waited %v", took)
		}

		// turnTimeout is a multiple of stallTimeout. Had the last client come with those
		// that hold the turns, its wait would end just as a turn does, and either may win.
		stall(maxAnswers)
		time.Sleep(time.Second)
		stall(3 * maxAnswers)
		start = time.Now()
		b.ask(503, "GET /api/v1/status")
		if took := time.Since(start); took != turnTimeout {
			b.Errorf("it was turned away after %v", took)
		}
	})
}

func TestClientThatHasFinishedSendingIsAnswered(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel() // as net/http does when it reads the end of the stream
	answered, w := false, httptest.NewRecorder()
	inTurn(func(http.ResponseWriter, *http.Request) { answered = true })(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
	if !answered {
		t.Errorf("it got %d: %s", w.Code, w.Body)
	}
}

func TestSilentClientsAreDisplaced(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		var silent []net.Conn
		for range 3 * maxClients {
			silent = append(silent, b.stall("GET /he"))
		}
		b.ask(200, "GET /healthz")
		synctest.Wait()
		open := slices.DeleteFunc(silent, func(conn net.Conn) bool { return conn.SetDeadline(time.Time{}) != nil })
		if len(open) != maxClients-1 {
			b.Errorf("%d silent clients are still connected", len(open))
		}
	})
}

func TestTLS(t *testing.T) {
	dir := t.TempDir()
	trusted := configtest.Certificate(t, dir, "oam")
	path := filepath.Join(dir, "tocsin.yaml")
	if err := os.WriteFile(path, []byte("oam: {listen: '127.0.0.1:0', tls: {cert: oam.crt, key: oam.key}}\ngsm: {cells: {plmn: 001-01, lac: 1, ci: 1}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	sources, _ := newSources(t)
	server := Listen(c.OAM, sources)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}}
	b := &fixture{T: t, Server: server, client: client, base: "https://" + server.Addr().String()}
	b.serve()
	b.ask(200, "GET /api/v1/status")

	c.OAM.Listen = server.Addr().(*net.TCPAddr).AddrPort()
	defer Listen(c.OAM, sources).Close()
	if !slices.ContainsFunc(sources.Alarms.List().Standing, func(a report.Alarm) bool { return a.Kind == report.ListenFailed }) {
		t.Error("a second server took the same address")
	}
}

func BenchmarkStatusOf200Broadcasts(b *testing.B) {
	sources, agent := newSources(b)
	dcs, pages, err := text.Encode(strings.Repeat("x", 15*93), text.Options{})
	if err != nil {
		b.Fatal(err)
	}
	agent.dcs, agent.contents, agent.copies = uint8(dcs), text.CBData(pages), 200
	server := &Server{Sources: sources}
	b.ReportAllocs()
	for b.Loop() {
		if err := writeJSON(io.Discard, server.status(agent.copies)); err != nil {
			b.Fatal(err)
		}
	}
}
