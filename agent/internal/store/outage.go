package store

import (
	"errors"
	"io/fs"
	"os"
	"strconv"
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
	wall := time.Now()
	now := Instant{Wall: time.Duration(wall.UnixNano())}
	var uptime unix.Timespec
	if unix.ClockGettime(unix.CLOCK_BOOTTIME, &uptime) == nil {
		now.Boot, now.Uptime = bootID(), time.Duration(uptime.Nano())
	}
	state, err := unix.Adjtimex(new(unix.Timex))
	now.Trusted = isTrusted(wall, err == nil && state != unix.TIME_ERROR, os.DirFS("/sys/class/rtc/rtc0"))
	return now
}

// rtcDrift is how far a real-time clock may stray from the wall clock that it set.
const rtcDrift = 30 * time.Second

// isTrusted reports whether the wall clock comes from a time server or a real-time
// clock. One with no battery sets it too, to 1970 or 2000, and the system then
// restores the time that it last saved; so the two must still agree.
func isTrusted(wall time.Time, synchronized bool, rtc fs.FS) bool {
	if synchronized || readLine(rtc, "hctosys") != "1" {
		return synchronized
	}
	seconds, err := strconv.ParseInt(readLine(rtc, "since_epoch"), 10, 64)
	return err == nil && wall.Sub(time.Unix(seconds, 0)).Abs() <= rtcDrift
}

var bootID = sync.OnceValue(func() string { return readLine(os.DirFS("/proc/sys/kernel/random"), "boot_id") })

func readLine(folder fs.FS, name string) string {
	line, _ := fs.ReadFile(folder, name) // absent reads as unknown
	return strings.TrimSpace(string(line))
}
