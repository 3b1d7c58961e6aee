// Package e2e holds no code but tests. They run the real binary, and speak to it
// only as its peers and its operator do.
package e2e
