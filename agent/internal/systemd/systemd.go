// Package systemd tells a service manager how the agent is, by the protocol of
// sd_notify(3). Without one it does nothing.
package systemd

import (
	"fmt"
	"net"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// Manager is the service manager that started this process, if any did.
type Manager struct {
	conn    net.Conn
	pingDue <-chan time.Time
}

// Connect finds the service manager in the environment.
func Connect() *Manager {
	conn, err := net.Dial("unixgram", os.Getenv("NOTIFY_SOCKET"))
	if err != nil {
		return &Manager{}
	}
	m := &Manager{conn: conn}
	if micros, err := strconv.ParseInt(os.Getenv("WATCHDOG_USEC"), 10, 64); err == nil {
		m.pingDue = time.Tick(time.Duration(micros) * time.Microsecond / 3)
	}
	return m
}

// PingDue ticks when the watchdog is to be pinged.
func (m *Manager) PingDue() <-chan time.Time { return m.pingDue }

// Ping says that the agent is alive.
func (m *Manager) Ping() { m.send("WATCHDOG=1") }

// Ready says that the agent has started, or reloaded.
func (m *Manager) Ready() { m.send("READY=1") }

// Stopping says that the agent has begun to stop.
func (m *Manager) Stopping() { m.send("STOPPING=1") }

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

// Close ends the connection.
func (m *Manager) Close() {
	if m.conn != nil {
		m.conn.Close()
	}
}
