package store

import (
	"errors"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// outage is the time from then to now, if that can be known.
func outage(then, now Instant) (time.Duration, error) {
	if then.Boot != "" && then.Boot == now.Boot && now.Uptime >= then.Uptime {
		return now.Uptime - then.Uptime, nil
	}
	switch elapsed := now.Wall - then.Wall; {
	case !then.Trusted || !now.Trusted:
		// A board with no real-time clock boots at the time it last saved, and so
		// makes a week's outage look like a minute's.
		return 0, errors.New("the system has restarted, and its clock was set by neither a time server nor a real-time clock")
	case then.Wall < earliestWall || elapsed < now.Uptime-wallSlack || elapsed < 0:
		return 0, errors.New("the system has restarted, and its clock is not plausible")
	default:
		return elapsed, nil
	}
}

const (
	// earliestWall is a date before the first release, and after the dates that
	// clocks with a flat battery start from.
	earliestWall = 56 * 365 * 24 * time.Hour

	// wallSlack allows for a real-time clock that counts whole seconds.
	wallSlack = 2 * time.Second
)

// systemClock returns a function that gives the system's instant. That is wanted
// for every reply, so it makes its system calls only once a second.
func systemClock() func() Instant {
	var mu sync.Mutex
	var read time.Time
	var last Instant
	return func() Instant {
		mu.Lock()
		defer mu.Unlock()
		since := time.Since(read)
		if since > time.Second {
			read, last, since = time.Now(), systemInstant(), 0
		}
		return Instant{last.Boot, last.Uptime + since, last.Wall + since, last.Trusted}
	}
}

func systemInstant() Instant {
	now := Instant{Wall: time.Duration(time.Now().UnixNano()), Trusted: setFromRTC()}
	var uptime unix.Timespec
	if unix.ClockGettime(unix.CLOCK_BOOTTIME, &uptime) == nil {
		now.Boot, now.Uptime = bootID(), time.Duration(uptime.Nano())
	}
	if !now.Trusted {
		state, err := unix.Adjtimex(new(unix.Timex))
		now.Trusted = err == nil && state != unix.TIME_ERROR
	}
	return now
}

var (
	bootID     = sync.OnceValue(func() string { return readLine("/proc/sys/kernel/random/boot_id") })
	setFromRTC = sync.OnceValue(func() bool { return readLine("/sys/class/rtc/rtc0/hctosys") == "1" })
)

func readLine(path string) string {
	line, _ := os.ReadFile(path) // absent reads as unknown
	return strings.TrimSpace(string(line))
}
