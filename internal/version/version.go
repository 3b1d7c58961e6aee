// Package version knows which release a binary is.
package version

// Version is stamped in by the Makefile.
var Version = "devel"
