// Package scenario holds no code but tests. They run the three technologies' procedures
// with the real store, schedulers and baseband, on a disk in memory and a clock
// that the test turns, and judge by what a model handset receives.
//
// The files under testdata read as a specification. In each, "config" lines give
// the settings of the scenarios that follow, "== name" starts a scenario on a new
// agent, a line after "> " is a command, and the lines up to the next are what
// it must print. "go test -update" rewrites those. The commands are in
// commands_test.go, gsm_test.go, umts_test.go and lte_test.go.
package scenario
