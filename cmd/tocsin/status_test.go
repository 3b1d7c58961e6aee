package main

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/internal/report"
)

const statusToken = "0123456789abcdef"

func serveStatus(t *testing.T) *httptest.Server {
	now := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	text := report.Broadcast{
		Technology: report.GSM, Cell: "001-01-23-1", Channel: "basic", ID: 4353, Serial: 0x3000, Title: "Tsunami",
		Text: "Leave\tthe coast\x1b[2J\u009b\nnow", Requested: 10, Completed: 4, Period: 3.77, AchievedPeriod: 4,
	}
	finished := text
	finished.Channel, finished.Completed, finished.Finished = "extended", 10, true
	documents := map[string]any{
		"/api/v1/status": report.Status{
			Site:    report.Site{Name: "pier 7", Labels: map[string]string{"region": "north"}},
			Radios:  []report.Radio{{Technology: report.GSM, Driver: "abis"}, {Technology: report.LTE, Driver: "virtual"}},
			Version: "v1", Started: now.Add(-time.Hour), Time: now, Reason: "lte has no cell on air",
			Links: []report.Link{
				{Technology: report.GSM, Name: "127.0.0.1:48049", Since: now.Add(-time.Second), Reason: "closed"},
				{Technology: report.LTE, Name: "mme:36412", Up: true, Since: now.Add(-time.Minute), Peer: "a\nb\u202e"},
			},
			Cells: []report.Cell{{Technology: report.GSM, Name: "001-01-23-1", Up: true, Channels: []report.Channel{
				{Name: "basic", Load: .5, Broadcasts: 4, MissedSlots: 1, Timeline: []report.Slot{{Use: report.Idle}, {Use: report.Message}, {Use: report.Schedule}, {Use: report.Missed}}},
			}}, {Technology: report.LTE, Name: "c", Channels: []report.Channel{{Name: "sib12"}}}},
			Broadcasts: []report.Broadcast{
				text,
				{Technology: report.LTE, Cell: "c", Channel: "sib12", ID: 5000, Title: "Other", Text: "00ff", Coding: "compressed", Period: 2},
				{Technology: report.GSM, Cell: "001-01-23-1", Channel: "paging", ID: 4353, Serial: 0x3000, Title: "Tsunami", WarningType: "tsunami", Remaining: 12},
				finished,
			},
		},
		"/api/v1/alarms": report.Alarms{Standing: []report.Alarm{
			{Kind: report.CellDown, Object: "c", Severity: report.Critical, Text: "no modem", Raised: now.Add(-90 * time.Second)},
		}},
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer "+statusToken {
			w.WriteHeader(http.StatusUnauthorized)
		} else if err := json.NewEncoder(w).Encode(documents[r.URL.Path]); err != nil {
			t.Error(err)
		}
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	return server
}

// statusFiles writes what an operator has beside the server, and enters that folder.
func statusFiles(t *testing.T, server *httptest.Server) {
	dir := t.TempDir()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	for name, contents := range map[string][]byte{
		"token":   []byte("\ufeff" + statusToken + "\r\n"),
		"wrong":   []byte("wrong"),
		"oam.crt": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
		"oam.key": pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		"tocsin.yaml": fmt.Appendf(nil, "oam: {listen: %q, token_file: token, tls: {cert: oam.crt, key: oam.key}}\ngsm: {cells: {plmn: 001-01, lac: 1, ci: 1}}",
			strings.TrimPrefix(server.URL, "https://127.0.0.1")),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), contents, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
}

func runStatus(args string) (string, error) {
	var out strings.Builder
	cmd := statusCommand()
	cmd.SetArgs(strings.Fields(args))
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	err := cmd.Execute()
	return out.String(), err
}

func TestStatusInATerminal(t *testing.T) {
	const want = `tocsin v1 at pier 7, up 1h0m0s, NOT READY: lte has no cell on air
region=north
GSM is on the abis radio
LTE is on the virtual radio, so NOTHING IS TRANSMITTED

4353/0x3000 Tsunami, primary notification: tsunami
  GSM 001-01-23-1  paging  12 s left

4353/0x3000 Tsunami
  | Leave\tthe coast\x1b[2J\u009b
  | now
  GSM 001-01-23-1  basic     4 of 10 sent             every 4.0 s, asked 3.8 s
  GSM 001-01-23-1  extended  10 of 10 sent, finished  every 4.0 s, asked 3.8 s

ALARM      SEVERITY  OBJECT  FOR    REASON
cell_down  critical  c       1m30s  no modem

LINK                 STATE  FOR   PEER
CBC 127.0.0.1:48049  DOWN   1s    (closed)
MME mme:36412        up     1m0s  a\nb\u202e

CELL             STATE  CHANNEL  LOAD  SENT  MISSED  LATEST SLOTS
GSM 001-01-23-1  up     basic    50%   4     1       .#sx
LTE c            DOWN   sib12    0%    0     0

5000/0x0000 Other, compressed, shown as hex
  | 00ff
  LTE c  sib12  0 sent, cell DOWN  asked every 2.0 s
`
	server := serveStatus(t)
	statusFiles(t, server)
	for _, args := range []string{"--config tocsin.yaml", server.URL + "/ --token-file token --ca oam.crt"} {
		got, err := runStatus(args)
		if d := cmp.Diff(want, got); d != "" || err != nil {
			t.Errorf("%s: %v\n%s", args, err, d)
		}
	}
}

func TestStatusTellsCellsOfTheSameNumbersApart(t *testing.T) {
	const name = "001-01-23-1"
	var out strings.Builder
	v := statusView{table: newTable(), Status: &report.Status{Cells: []report.Cell{
		{Technology: report.GSM, Name: name}, {Technology: report.UMTS, Name: name, Up: true},
	}}}
	v.broadcasts([]report.Broadcast{{Technology: report.GSM, Cell: name}, {Technology: report.UMTS, Cell: name}})
	if err := v.print(&out); err != nil {
		t.Fatal(err)
	}
	if gsm, umts, _ := strings.Cut(out.String(), "UMTS"); !strings.Contains(gsm, "cell DOWN") || strings.Contains(umts, "cell DOWN") {
		t.Error(out.String())
	}
}

func TestStatusAsJSON(t *testing.T) {
	statusFiles(t, serveStatus(t))
	out, err := runStatus("--config tocsin.yaml --json")
	var got struct {
		report.Status
		Alarms report.Alarms
	}
	if err != nil || json.Unmarshal([]byte(out), &got) != nil || strings.ContainsAny(out, "\x1b\u009b\u202e") {
		t.Fatalf("%v: %q", err, out)
	}
	if got.Links[1].Peer != "a\nb\u202e" || len(got.Alarms.Standing) != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestStatusSaysWhatIsWrong(t *testing.T) {
	server := serveStatus(t)
	statusFiles(t, server)
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }))
	defer other.Close()
	for args, want := range map[string]string{
		server.URL:                                "certificate",
		server.URL + " --ca oam.crt":              "asks for its token",
		server.URL + " --ca token":                "no certificate in PEM form",
		server.URL + " --config tocsin.yaml":      "not both",
		"--config tocsin.yaml --token-file wrong": "refused the token",
		"--config absent.yaml":                    "no such file",
		"./tocsin.yaml":                           "goes after --config",
		other.URL:                                 "not a Tocsin agent",
		other.URL + " --ca oam.crt":               "https://",
	} {
		if _, err := runStatus(args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", args, err, want)
		}
	}

	pinned := &oamClient{address: server.Listener.Addr().String(), token: statusToken, tls: trustOnly([]byte("another"))}
	if err := pinned.show(t.Context(), io.Discard, false); err == nil || !strings.Contains(err.Error(), "not the one in oam.tls.cert") {
		t.Errorf("with another certificate: %v", err)
	}
}
