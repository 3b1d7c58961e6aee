package ran

import "time"

// radioPatience is how long after a request its reply may wait for the radio.
// A GSM page takes under a second, and a CBC gives up after five.
const radioPatience = 3 * time.Second

// Await waits for the radio to settle what it held of a broadcast that a request
// stopped. A nil channel is settled.
func Await(settled <-chan struct{}, arrived time.Time) {
	if settled == nil {
		return
	}
	select {
	case <-settled:
	case <-time.After(radioPatience - time.Since(arrived)):
	}
}
