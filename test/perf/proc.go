//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// field is what follows "name:" in one of the kernel's status files.
func field(path, name string) (string, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value), nil
		}
	}
	return "", fmt.Errorf("%s has no %s", path, name)
}

func hardware() string {
	model, err := field("/proc/cpuinfo", "model name")
	if err != nil {
		model = runtime.GOARCH
	}
	return fmt.Sprintf("%d cores of %s, %s", runtime.NumCPU(), model, runtime.Version())
}

func loadAverage() string {
	text, _ := os.ReadFile("/proc/loadavg") // it only informs
	minute, _, _ := strings.Cut(string(text), " ")
	return minute
}

// peakMemory is the most octets that a process has had resident.
func peakMemory(p *os.Process) (int64, error) {
	value, err := field(fmt.Sprintf("/proc/%d/status", p.Pid), "VmHWM")
	if err != nil {
		return 0, err
	}
	kibibytes, err := strconv.ParseInt(strings.TrimSuffix(value, " kB"), 10, 64)
	return kibibytes << 10, err
}

// usage is what all the threads of a process have used so far.
type usage struct {
	cpu   time.Duration
	wakes int64
}

func usageOf(p *os.Process) (u usage, err error) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*", p.Pid)) // the pattern is sound
	if len(threads) == 0 {
		return u, fmt.Errorf("process %d has ended", p.Pid)
	}
	for _, thread := range threads {
		stat, err := os.ReadFile(thread + "/schedstat")
		if err != nil {
			return u, err
		}
		switches, err := field(thread+"/status", "voluntary_ctxt_switches")
		if err != nil {
			return u, err
		}
		var sleeps, nanoseconds int64
		if _, err := fmt.Sscan(switches+" "+string(stat), &sleeps, &nanoseconds); err != nil {
			return u, fmt.Errorf("%s: %w", thread, err)
		}
		u.cpu, u.wakes = u.cpu+time.Duration(nanoseconds), u.wakes+sleeps
	}
	return u, nil
}
