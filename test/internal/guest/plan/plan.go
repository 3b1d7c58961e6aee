//go:build interop

// Package plan is what the host tells a guest's init, and hears back.
package plan

import "net/netip"

const (
	// File holds the Plan as JSON.
	File = "/plan.json"
	// Exited starts the guest's last line, which ends in an error or in Success.
	Exited = "guest exited: "
	// Success says that the command exited with 0.
	Success = "ok"
)

// Plan is carried out from top to bottom.
type Plan struct {
	Modules   []string         // files to load
	Addresses [][]netip.Prefix // of eth0, eth1 and so on
	Writes    [][2]string      // a file, and what to write to it
	Command   []string
	AsInit    bool // the command takes the place of init
}
