package scenario

import (
	"strings"
	"sync/atomic"
	"syscall"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/internal/config"
)

// faults are those of the whole-system test that last.
type faults struct {
	disk  atomic.Pointer[diskFault] // nil if it works
	ended bool
}

type diskFault struct {
	kind   string
	mended chan struct{}
}

// fault strikes the agent, its radio, its disk or its settings.
func (s *system) fault() {
	switch s.luck.IntN(12) {
	case 0, 1, 2:
		s.restart(s.luck.IntN(3) > 0, s.upTo([]time.Duration{3 * time.Second, 2 * resumeWithin}[s.luck.IntN(2)]))
	case 3, 4:
		if i := s.luck.IntN(len(s.radio.cells)); s.radio.cells[i].baseband != nil {
			s.cellDown(i)
		} else {
			s.cellUp(i)
		}
	case 5:
		s.radioDies()
	case 6:
		s.stall(6*time.Second + s.upTo(2*resumeWithin))
	case 7:
		s.radio.deaf = !s.radio.deaf
		s.note("the radio loses all that it sends: %v", s.radio.deaf)
	case 8, 9:
		s.breakDisk()
	case 10:
		s.swap("[7]", "[8]")
		s.note("SIGHUP")
		s.enb.SetAreas(s.settings.LTE.Cells)
	case 11:
		s.editAndRestart()
	}
}

func (s *system) endFaults() {
	s.note("the faults end")
	s.faults.ended, s.radio.deaf = true, false
	s.mendDisk()
	for i, c := range s.radio.cells {
		if c.baseband == nil {
			s.cellUp(i)
		}
	}
}

// restart stops the agent or cuts its power, and starts it after an outage. The
// board may reboot meanwhile, with a clock that has kept time or one that has not.
func (s *system) restart(crash bool, outage time.Duration) {
	s.note("the agent stops for %v; crash %v", outage, crash)
	s.eachCore(core.cutOff)
	s.leaveAir()
	if fault := s.faults.disk.Load(); crash || fault != nil && fault.kind == "hung" {
		synctest.Wait()
		left := s.disk.AfterPowerCut(s.luck)
		s.stop()
		s.disk = left
		s.fitDisk()
	}
	s.stop()
	time.Sleep(outage)
	if s.oneIn(2) {
		s.boot.Store(&boot{time.Now(), s.oneIn(2)})
		s.note("a reboot, with a clock: %v", s.boot.Load().trusted)
	}
	if copied, held, err := store.Open(disktest.New(s.disk.Files()), store.Options{ResumeWithin: resumeWithin, Clock: s.instant}); err == nil {
		copied.Close()
		s.doubted = s.doubted || held.Torn
	}
	s.start()
	s.note("the agent starts: %v", s.lost)
	if !s.dead {
		for i := range s.radio.cells {
			s.returnToAir(i)
		}
	}
}

func (s *system) leaveAir() {
	for i := range s.radio.cells {
		if _, off := s.offAir[i]; !off {
			s.offAir[i] = s.now()
		}
	}
}

// returnToAir checks that a cell resumes nothing after too long a silence.
func (s *system) returnToAir(i int) {
	silence := s.now() - s.offAir[i]
	delete(s.offAir, i)
	if c := s.radio.cells[i]; c.config.UMTS != nil {
		s.camped[c.index] = nil // one that kept the old schedule would sleep through a broadcast that is counted
	}
	for m := range s.held() {
		here := m.technology == s.cores[i/2].technology() && m.cell == i%2
		s.must(!here || silence < resumeWithin+step, "%+v resumes after %v off the air", m, silence)
	}
}

func (s *system) cellDown(i int) {
	s.note("the radio's cell %d goes down", i)
	s.radio.cells[i].down()
	s.offAir[i] = s.now()
}

func (s *system) cellUp(i int) {
	s.note("the radio's cell %d comes up", i)
	s.radio.cells[i].up()
	s.returnToAir(i)
}

// radioDies keeps the radio dead while a watchdog restarts the agent.
func (s *system) radioDies() {
	s.dead = true
	for range 1 + s.luck.IntN(4) {
		s.restart(s.oneIn(2), s.upTo(time.Second))
		s.pass(s.upTo(resumeWithin / 2))
	}
	s.dead = false
	for i := range s.radio.cells {
		s.cellUp(i)
	}
}

// stall stops the process while a request waits in its socket.
func (s *system) stall(d time.Duration) {
	s.pass(step)
	s.note("the agent stalls for %v", d)
	waiting := s.anyCore()
	waiting.stalling()
	s.radio.stall(d, waiting.resuming)
	s.must(d < resumeWithin || len(s.held()) == 0, "after a stall the cells hold %v", s.held())
}

func (s *system) swap(one, other string) {
	s.yaml = strings.NewReplacer(one, other, other, one).Replace(s.yaml)
	s.settings = settings(s.T, s.yaml)
	s.note("the settings swap %s and %s", one, other)
}

func (s *system) editAndRestart() {
	if s.oneIn(2) {
		s.swap("tac: 101", "tac: 102")
		s.restart(false, 0)
		return
	}
	s.driver = map[config.Radio]config.Radio{config.VirtualRadio: config.ModemRadio, config.ModemRadio: config.VirtualRadio}[s.driver]
	s.note("the radio becomes %s", s.driver)
	s.restart(false, 0)
	s.must(len(s.held()) == 0, "another radio resumes %v", s.held())
}

// fitDisk makes each sync take long enough for a power cut to strike it, and
// applies the disk's fault, which outlasts a restart.
func (s *system) fitDisk() {
	s.disk.SetFault(func(op disktest.Op, _ string) error {
		switch fault := s.faults.disk.Load(); {
		case fault == nil && op == disktest.Sync:
			time.Sleep(step + time.Millisecond)
		case fault == nil:
		case fault.kind == "hung":
			<-fault.mended
		case fault.kind == "read-only" && op != disktest.Read:
			return syscall.EROFS
		case fault.kind == "full" && op == disktest.Write:
			return syscall.ENOSPC
		}
		return nil
	})
}

func (s *system) breakDisk() {
	if s.faults.disk.Load() != nil {
		// A disk that took no change and no deletion has an outdated file, until the
		// store tries again. Nothing can tell that after a power cut.
		s.mendDisk()
		s.pass(4 * time.Second)
		return
	}
	kind := []string{"hung", "read-only", "full"}[s.luck.IntN(3)]
	s.note("the disk is %s", kind)
	s.faults.disk.Store(&diskFault{kind, make(chan struct{})})
}

func (s *system) mendDisk() {
	if fault := s.faults.disk.Swap(nil); fault != nil {
		s.note("the disk is mended")
		close(fault.mended)
	}
}
