package systemd

import (
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A signalTimer is a timer of the kernel's that signals this process. Unlike a goroutine, it
// also works on one that is stopped, or whose runtime is stuck.
type signalTimer int32

func newSignalTimer(signal unix.Signal) (t signalTimer, err error) {
	// struct sigevent, whose sigev_notify of 0 is SIGEV_SIGNAL.
	event := struct {
		value  uintptr
		signal int32
		_      [56]byte
	}{signal: int32(signal)}
	_, _, errno := unix.Syscall(unix.SYS_TIMER_CREATE, unix.CLOCK_MONOTONIC, uintptr(unsafe.Pointer(&event)), uintptr(unsafe.Pointer(&t)))
	if errno != 0 {
		return 0, fmt.Errorf("the watchdog needs a kernel with CONFIG_POSIX_TIMERS: %w", errno)
	}
	return t, nil
}

func (t signalTimer) set(after time.Duration) {
	when := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(after))}
	_, _, _ = unix.Syscall6(unix.SYS_TIMER_SETTIME, uintptr(t), 0, uintptr(unsafe.Pointer(&when)), 0, 0, 0) // it fails only for bad arguments
}

func (t signalTimer) remove() { _, _, _ = unix.Syscall(unix.SYS_TIMER_DELETE, uintptr(t), 0, 0) }

// watchdog does for procd and SysV init what systemd does by itself: SIGABRT, on which
// Go logs what each goroutine was doing, and then SIGKILL.
type watchdog struct {
	abort, kill signalTimer
	period      time.Duration
}

// startWithin is what systemd allows for a start, and for a stop.
const startWithin = 90 * time.Second

func newWatchdog(period time.Duration) (w *watchdog, err error) {
	w = &watchdog{period: period}
	if w.abort, err = newSignalTimer(unix.SIGABRT); err != nil {
		return nil, err
	}
	if w.kill, err = newSignalTimer(unix.SIGKILL); err != nil {
		w.abort.remove()
		return nil, err
	}
	w.allow(startWithin)
	return w, nil
}

// allow ends the process unless it is called again within d. A nil watchdog does nothing.
func (w *watchdog) allow(d time.Duration) {
	if w != nil {
		w.abort.set(max(d, w.period))
		w.kill.set(max(d, w.period) + time.Second)
	}
}

func (w *watchdog) feed() { w.allow(0) }

func (w *watchdog) close() {
	if w != nil {
		w.abort.remove()
		w.kill.remove()
	}
}
