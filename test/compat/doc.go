// Package compat holds no code but the tests that keep a release's promises: all
// that it offered still works, and all that it stored still opens.
//
// Each file in released lists one kind of thing, a line for each. The tests read the
// same lines from today's tree, its binaries and a running agent, and fail on any
// that is missing. What is new is not looked at until a release adds it:
//
//  1. Give each new configuration key a value in a new file of testdata/config.
//  2. Add an example of each new modem message to released/modem.txt.
//  3. Run go test ./test/compat -run TestWhatWasReleased -record "$PWD"
//
// Recording only adds lines. Remove or edit one only to correct a wrong result.
package compat
