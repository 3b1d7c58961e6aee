package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/s1ap"
)

func TestARestartResumesWhatWasRunning(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.options.Config += "log: {format: json}"
	b.start()
	if !b.dataLost() {
		t.Error("a first start says that data is available")
	}
	b.warn(flood)
	b.awaitAir(flood)
	b.must(b.agent.Stop())

	b.start()
	if b.dataLost() {
		t.Error("a restart says that data was lost")
	}
	if m, ok := patiently(b, b.enb.Indication).(*s1ap.PWSRestartIndication); !ok || len(m.Cells) != 1 {
		t.Errorf("the MME is told %+v", m)
	}
	b.awaitAir(flood)
	b.must(b.agent.Stop())
	for line := range strings.Lines(b.agent.Log()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("a log line is not JSON: %s", line)
		}
	}
}

func TestATechnologyThatIsLeftOutLosesItsMessages(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.warn(flood)
	b.must(b.agent.Stop())

	withoutGSM := b.options
	_, rest, _ := strings.Cut(b.options.Config, "lte:")
	withoutGSM.Config = "lte:" + rest
	b.must(rigtest.Start(t, withoutGSM).Stop())

	b.agent = rigtest.Start(t, b.options)
	b.dialCBC()
	if running := b.status().Broadcasts; len(running) != 1 || running[0].Technology != report.LTE || !b.dataLost() {
		t.Errorf("%+v", running)
	}
}

func TestMalformedMessagesDisturbNoBroadcast(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.warn(flood)

	b.must(b.cbc.SendRaw([]byte{0x7e, 0, 0, 0}))
	if m, ok := patiently(b, b.cbc.Answer).(*cbsp.ErrorIndication); !ok || m.Cause != cbsp.UnrecognisedMessage {
		t.Errorf("the CBC is told %+v", m)
	}
	answer := patiently(b, func(ctx context.Context) (s1ap.Message, error) { return b.enb.AskRaw(ctx, []byte{0, 43, 0, 9, 0}) })
	if m, ok := answer.(*s1ap.ErrorIndication); !ok || m.Cause != s1ap.TransferSyntaxError {
		t.Errorf("the MME is told %+v", answer)
	}
	b.awaitAir(flood)
	for _, link := range b.status().Links {
		if !link.Up || link.Malformed != 1 {
			t.Errorf("%+v", link)
		}
	}
}

func TestWarningsCarryOnThroughLostLinks(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.warn(flood)
	b.cbc.Close()
	b.acceptENB()
	patiently(b, func(ctx context.Context) (s1ap.Message, error) {
		return b.enb.Ask(ctx, &s1ap.Reset{Cause: s1ap.OMIntervention})
	})
	b.awaitAlarm(report.LinkDown, true)
	b.awaitAir(flood)
	b.dialCBC()
	b.awaitAlarm(report.LinkDown, false)
}

func TestAStalledProcessSkipsTheMissedSlots(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.warn(flood)
	b.awaitAir(flood)
	before := b.status().Cells[0].Channels[0]

	b.must(b.agent.Process.Signal(syscall.SIGSTOP))
	time.Sleep(time.Second) // this is the stall: 26 slots
	b.must(b.agent.Process.Signal(syscall.SIGCONT))
	var cells []report.Cell
	rigtest.Eventually(t, "the missed slots to be counted", func() bool {
		cells = b.status().Cells
		return cells[0].Channels[0].MissedSlots >= before.MissedSlots+20 && cells[1].Channels[0].MissedSlots > 0
	})
	b.awaitAir(flood)

	after := b.status().Cells[0].Channels[0]
	used := (after.Slot - before.Slot) - (after.MissedSlots - before.MissedSlots)
	if sent := after.Broadcasts - before.Broadcasts; sent > used/3+2 {
		t.Errorf("%d broadcasts in %d slots, at a period of 3", sent, used)
	}
}

func TestReloadChangesThePoolAndAreasWithNoGap(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.warn(flood)
	reload := func(config string) {
		b.must(b.agent.WriteConfig(config))
		b.must(b.agent.Process.Signal(syscall.SIGHUP))
	}
	second, good := listenMME(t), b.options.Config

	for config, want := range map[string]string{
		strings.Replace(good, "tac: 1", "tac: 70000", 1): "lte.cells[0].tac",
		strings.Replace(good, "lac: 23", "lac: 24", 1):   "takes a restart to change gsm.cells",
	} {
		reload(config)
		if text := b.awaitAlarm(report.ReloadFailed, true); !strings.Contains(text, want) {
			t.Errorf("the alarm says %q, not %q", text, want)
		}
		reload(good)
		b.awaitAlarm(report.ReloadFailed, false)
	}

	next := strings.Replace(good, "  mmes:\n", "  mmes:\n"+mmeLine(second)+"\n", 1)
	next = strings.Replace(next, "tac: 1", "tac: 1, emergency_areas: [7]", 1) + "log: {level: debug}"
	reload(next)
	rigtest.Eventually(t, "the reload", func() bool { return strings.Count(b.agent.Log(), "reloaded the configuration") == 3 })
	inArea := lteWrite(cbs.Reference{ID: 4381}, 5)
	inArea.Area.EmergencyAreas = []cbs.EmergencyArea{7}
	if area := b.write(patiently(b, second.Accept), inArea); len(area.EmergencyAreas) != 1 {
		t.Errorf("the new MME's warning for the new area runs in %+v", area)
	}
	rigtest.Eventually(t, "a debug line", func() bool {
		b.do(&cbsp.LoadQuery{Cells: allCells})
		return strings.Contains(b.agent.Log(), "level=debug")
	})
	b.awaitAir(flood)
	for _, link := range b.status().Links {
		if link.Connects != 1 {
			t.Errorf("a reload has restarted %+v", link)
		}
	}

	reload(strings.Replace(next, mmeLine(b.mme), "", 1))
	rigtest.Eventually(t, "the first MME to be dropped", func() bool { return b.enb.Err() != nil && len(b.status().Links) == 2 })
	b.awaitAir(flood)
}

func TestAnUnusableStateFolderStopsNoWarning(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	inTheWay := filepath.Join(b.options.Dir, "state")
	b.must(os.WriteFile(inTheWay, nil, 0o600))
	b.start()
	b.warn(flood)
	b.awaitAir(flood)
	b.awaitAlarm(report.StoreFailing, true)

	b.must(os.Remove(inTheWay))
	b.awaitAlarm(report.StoreFailing, false)
	b.agent.Kill()
	b.start()
	b.awaitAir(flood)
}

// refused runs a command that must fail, and returns what it says.
func refused(t *testing.T, args ...string) string {
	t.Helper()
	binary := rigtest.Binary(t, "tocsin")
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	out, err := exec.CommandContext(ctx, binary, args...).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 {
		t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return string(out)
}

func TestTwoAgentsCannotShareAFolder(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.do(gsmWrite(flood, 3, 0))
	if out := refused(t, "run", "--config", b.agent.ConfigPath()); !strings.Contains(out, "another agent is using it") {
		t.Error(out)
	}
	before := b.heard(flood, handset.BasicCBCH)
	rigtest.Eventually(t, "the first to carry on", func() bool { return b.heard(flood, handset.BasicCBCH) > before })
}

func TestABadConfigurationIsRefusedWithItsPlace(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "bad.yaml")
	if err := os.WriteFile(path, []byte("gsm:\n  cells:\n    - {plmn: 001-01, lac: 70000, ci: 1}\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{"run", "check"} {
		if out := refused(t, command, "--config", path); !strings.HasPrefix(out, path+":3: gsm.cells[0].lac: 70000 is above") {
			t.Errorf("%s: %s", command, out)
		}
	}
}

func TestTheServiceManagerIsKeptInformed(t *testing.T) {
	t.Parallel()
	b := newSite(t, 1)
	name := "@tocsin-test-" + b.cbsp
	manager, err := net.ListenPacket("unixgram", name)
	b.must(err)
	defer manager.Close()
	b.must(manager.SetDeadline(time.Now().Add(rigtest.Patience)))
	await := func(state string) {
		for message := make([]byte, 100); ; {
			n, _, err := manager.ReadFrom(message)
			if b.must(err); bytes.HasPrefix(message[:n], []byte(state)) {
				return
			}
		}
	}
	b.options.Command = []string{"env", "NOTIFY_SOCKET=" + name, "WATCHDOG_USEC=900000", rigtest.Binary(t, "tocsin")}
	b.agent = rigtest.Start(t, b.options)
	await("READY=1")
	await("WATCHDOG=1")
	b.must(b.agent.Process.Signal(syscall.SIGHUP))
	await("RELOADING=1\nMONOTONIC_USEC=")
	await("READY=1")
	b.must(b.agent.Stop())
	await("STOPPING=1")
}
