package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/s1ap"
)

func (b *site) silence(args ...string) string {
	b.Helper()
	out, err := exec.Command(rigtest.Binary(b, "tocsin"), append([]string{"silence", "--config", b.agent.ConfigPath()}, args...)...).CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return string(out)
}

func TestSilenceEndsWarningsForGood(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.do(gsmWrite(cbs.Reference{ID: 50}, 100, 0))
	b.warn(flood)
	b.warn(cbs.Reference{ID: 4370, Serial: 0x3010})

	b.must(b.agent.WriteConfig(b.options.Config + "a typo: that is half edited"))
	if out := refused(t, "silence", "--config", b.agent.ConfigPath(), "4370/0x3011"); !strings.Contains(out, "is not on air") {
		t.Error(out)
	}
	if out := b.silence("04370/0x3010"); out != "ended gsm 4370/0x3010 (Presidential alert)\nended lte 4370/0x3010 (Presidential alert)\n" {
		t.Error(out)
	}
	if out := b.silence(); strings.Count(out, "ended") != 2 {
		t.Error(out)
	}
	b.agent.Kill()
	if out := refused(t, "silence", "--config", b.agent.ConfigPath()); !strings.Contains(out, "no agent is running") {
		t.Error(out)
	}
	b.start()
	if left := b.status().Broadcasts; len(left) != 1 || left[0].ID != 50 {
		t.Errorf("after a crash the cells hold %+v", left)
	}
	if b.silence("--all"); len(b.status().Broadcasts) > 0 {
		t.Error("--all has left a message")
	}
}

func TestAStallIsAnOutageAndItsRequestsAreDroppedUnread(t *testing.T) {
	t.Parallel()
	b := newSite(t, 1)
	b.options.Config += "resume_within: 1s"
	b.start()
	b.warn(flood)

	b.must(b.agent.Process.Signal(syscall.SIGSTOP))
	rigtest.Eventually(t, "the agent to stop", func() bool { return isStopped(b.agent.Process.Pid) })
	answered := make(chan error)
	go func() {
		_, err := b.cbc.Do(t.Context(), &cbsp.WriteReplace{ID: 4352, Cells: allCells, Emergency: &cbsp.Emergency{Period: time.Hour}})
		answered <- err
	}()
	time.Sleep(2 * time.Second) // the stall itself
	b.must(b.agent.Process.Signal(syscall.SIGCONT))
	if <-answered == nil {
		t.Error("the stale write was answered")
	}

	b.acceptENB()
	if m, ok := patiently(b, b.enb.Indication).(*s1ap.PWSRestartIndication); !ok {
		t.Errorf("the MME is told %+v", m)
	}
	if b.dialCBC(); !b.dataLost() || len(b.status().Broadcasts) > 0 {
		t.Errorf("the cells hold %+v", b.status().Broadcasts)
	}
}

func isStopped(pid int) bool {
	tasks, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", pid))
	return !slices.ContainsFunc(tasks, func(task string) bool {
		stat, _ := os.ReadFile(task)
		return !bytes.Contains(stat, []byte(") T "))
	})
}

func TestAWarningThatNoMMEReloadsEnds(t *testing.T) {
	t.Parallel()
	b := newSite(t, 1)
	b.options.Config = strings.Replace(b.options.Config, "  mmes:", "  reload_within: 1s\n  mmes:", 1)
	b.start()
	b.write(b.enb, lteWrite(flood, 5))
	b.acceptENB()
	b.awaitAlarm(report.WarningExpired, true)
	for range 3 {
		if m, ok := patiently(b, b.enb.Indication).(*s1ap.PWSRestartIndication); !ok {
			t.Errorf("the MME is told %+v", m)
		}
	}
	if left := b.status().Broadcasts; len(left) > 0 {
		t.Errorf("the cells hold %+v", left)
	}
}
