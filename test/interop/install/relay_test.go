//go:build interop

package install_test

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/test/internal/airlog"
	"github.com/tocsin/tocsin/test/internal/osmocom"
)

// process finds the sandbox's process whose command line starts with the words, or is 0.
func process(words ...string) int {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		if line, _ := os.ReadFile(file); strings.HasPrefix(string(line), strings.Join(words, "\x00")+"\x00") {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(file)))
			return pid
		}
	}
	return 0
}

// statusSince waits for the status of an agent that started after the given time.
func statusSince(t *testing.T, since time.Time) (s report.Status) {
	t.Helper()
	rigtest.Eventually(t, "a new agent", func() bool {
		answer, err := new(http.Client{Transport: new(http.Transport{DisableKeepAlives: true})}).Get("http://127.0.0.1:9480/api/v1/status")
		if err != nil {
			return false
		}
		defer answer.Body.Close()
		return json.NewDecoder(answer.Body).Decode(&s) == nil && s.Started.After(since)
	})
	return s
}

// The services are those for SysV init, which need no init to run.
func TestOsmoBTSKeepsItsCallThroughKillsAndAnUpgrade(t *testing.T) {
	// It keeps to real time, so it does not run beside the guest and the builds.
	dist := release(t) + "/dist"
	if !scratchHost(t) {
		return
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 4*rigtest.Patience)
	defer cancel()
	site := &osmocom.Site{Root: rigtest.Root(t), Dir: t.TempDir(), Inline: true}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(site.Log("osmo-bsc"), site.Log("osmo-bts-virtual"), sh(t, "/", "cat /run/log"))
		}
		site.Close()
	})
	must(osmocom.Network())
	air, err := airlog.Record(site.Downlink())
	must(err)
	defer air.Close()
	must(site.StartBSC(ctx))

	dir := unpacked(t)
	sh(t, dir, `
		printf '#!/bin/sh\nexec cat >>/run/log\n' >/usr/bin/logger
		tar -xf `+dist+`/tocsin_1.2.3_$(dpkg --print-architecture).tar.gz; mkdir /etc/tocsin`)
	must(os.WriteFile("/etc/tocsin/tocsin.yaml", []byte(site.AgentConfig()), 0o644))
	sh(t, dir, "good/install")
	must(site.StartBTS())
	rigtest.Eventually(t, "the cell", func() bool { return statusSince(t, time.Time{}).Cells[0].Up })

	write := func(w *cbsp.WriteReplace) {
		t.Helper()
		centre, err := cbc.Dial(ctx, site.CBSP(), cbc.Options{})
		must(err)
		defer centre.Close()
		w.Cells = cbsp.CellList{{Form: cbsp.AllCells}}
		_, err = centre.Do(ctx, w)
		must(err)
	}
	write(&cbsp.WriteReplace{ID: 4370, NewSerial: 0x3000, CBS: &cbsp.CBS{Period: 1, DCS: 0x44, Pages: []cbs.Page{{Length: 5}}}})
	call, err := osmocom.Dial(ctx, site, air)
	must(err)
	defer call.Close()
	relay, bts := process("/usr/bin/tocsin", "relay"), process("osmo-bts-virtual")

	var slowest time.Duration
	expectPages := func(since time.Time) report.Status {
		t.Helper()
		s := statusSince(t, since)
		page, err := air.Await(ctx, s.Started, airlog.StartOf(cbs.Reference{ID: 4370, Serial: 0x3000}))
		must(err)
		wait := page.At.Sub(s.Started)
		if slowest = max(slowest, wait); wait > cbs.GSMDuration(2*cbs.SlotFrames) {
			t.Errorf("pages resumed %v after a start", wait)
		}
		return s
	}
	for kill := range 20 {
		time.Sleep(time.Duration(kill) * 45 * time.Millisecond) // so that the starts fall all over a slot
		agent, killed := process("/usr/bin/tocsin", "run"), time.Now()
		if agent == 0 {
			t.Fatal("no agent runs")
		}
		must(syscall.Kill(agent, syscall.SIGKILL))
		expectPages(killed)
	}
	upgraded := time.Now()
	expect(t, sh(t, dir, "tocsin-1.2.3/install; tocsin status"), "The relay was left running", "older than the agent")
	if s := expectPages(upgraded); s.Version != "v1.2.3" || s.Relay.Version != "devel" || !s.Relay.Older {
		t.Errorf("the agent is %s, and its relay %+v", s.Version, s.Relay)
	}
	t.Logf("pages resumed at worst %v after a start", slowest)

	// The last agent knows of the call that began under the first, and the channel still works.
	write(&cbsp.WriteReplace{ID: 4355, NewSerial: 0x3001, Emergency: &cbsp.Emergency{Type: cbs.TestWarning}})
	message, err := call.Receive(ctx)
	if must(err); !bytes.HasPrefix(message, []byte{0x06, 0x38, 0x01, 0x38, 0x30, 0x01, 0x11, 0x03}) {
		t.Errorf("the handset got %x", message)
	}
	if relay == 0 || process("/usr/bin/tocsin", "relay") != relay || process("osmo-bts-virtual") != bts {
		t.Error("the relay or the BTS has not run throughout")
	}
	if log := site.Log("osmo-bsc"); strings.Count(log, "bootstrapping RSL") != 1 || strings.Contains(log, "ERROR REPORT") {
		t.Error("the BSC was disturbed")
	}

	sh(t, "/", "/etc/init.d/tocsin stop; /etc/init.d/tocsin-relay status; /etc/init.d/tocsin-relay stop; ! pidof tocsin")
}
