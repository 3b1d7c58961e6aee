// Package systemd tells a service manager how the agent or the relay is, by the
// protocol of sd_notify(3). For a manager that has no watchdog, it keeps its own.
package systemd

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// Manager is the service manager that started this process, if any did.
type Manager struct {
	conn     net.Conn  // may be nil
	watchdog *watchdog // may be nil
	pingDue  <-chan time.Time
}

// Connect finds the service manager in the environment. Unless period is 0, it also has
// the kernel end this process if that long passes between two pings.
func Connect(period time.Duration) (m *Manager, err error) {
	m = new(Manager)
	if period < 0 || period > 0 && period < time.Second {
		return nil, fmt.Errorf("a watchdog of %v is too short; give 1s or more", period)
	} else if period > 0 {
		if m.watchdog, err = newWatchdog(period); err != nil {
			return nil, err
		}
	}
	if conn, err := net.Dial("unixgram", os.Getenv("NOTIFY_SOCKET")); err == nil {
		m.conn = conn
		if micros, err := strconv.ParseInt(os.Getenv("WATCHDOG_USEC"), 10, 64); err == nil {
			theirs := time.Duration(micros) * time.Microsecond
			period = min(cmp.Or(period, theirs), theirs)
		}
	}
	m.pingDue = time.Tick(period / 3)
	return m, nil
}

// PingDue ticks when the watchdog is to be pinged.
func (m *Manager) PingDue() <-chan time.Time { return m.pingDue }

// Ping says that the agent is alive.
func (m *Manager) Ping() {
	m.watchdog.feed()
	m.send("WATCHDOG=1")
}

// Ready says that the agent has started, or reloaded.
func (m *Manager) Ready() {
	m.watchdog.feed()
	m.send("READY=1")
}

// Stopping says that the agent has begun to stop.
func (m *Manager) Stopping() {
	m.watchdog.allow(startWithin)
	m.send("STOPPING=1")
}

// Reloading says that the agent has begun to reload.
func (m *Manager) Reloading() {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // every kernel has this clock
	m.send(fmt.Sprintf("RELOADING=1\nMONOTONIC_USEC=%d", now.Nano()/1000))
}

// send gives up on a manager that does not listen, which has its own timeouts.
func (m *Manager) send(state string) {
	if m.conn != nil && m.conn.SetWriteDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = m.conn.Write([]byte(state))
	}
}

// Close ends the connection and the watchdog.
func (m *Manager) Close() {
	m.watchdog.close()
	if m.conn != nil {
		m.conn.Close()
	}
}
