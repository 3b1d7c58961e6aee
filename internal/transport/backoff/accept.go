package backoff

import (
	"errors"
	"iter"
	"net"
	"time"
)

// Accept yields a listener's connections until it is closed. Any other error, such
// as a lack of file descriptors, is told to failed and waited out.
func Accept(l net.Listener, failed func(error)) iter.Seq[net.Conn] {
	return func(yield func(net.Conn) bool) {
		retry := Backoff{Min: 10 * time.Millisecond, Max: time.Second}
		for {
			switch conn, err := l.Accept(); {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil:
				failed(err)
				time.Sleep(retry.Next())
			case yield(conn):
				retry.Reset()
			default:
				return
			}
		}
	}
}
