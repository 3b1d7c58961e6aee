package config

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"slices"
	"time"
)

// renewWithin is how long before its end a certificate is complained of.
const renewWithin = 30 * 24 * time.Hour

// Certificate is the end of what one file vouches for.
type Certificate struct {
	Key, File string
	Expires   time.Time
}

// Expired reports whether peers now refuse it.
func (c Certificate) Expired(now time.Time) bool { return now.After(c.Expires) }

// Fault says that a certificate has expired or soon will, and is otherwise nil.
func (c Certificate) Fault(now time.Time) error {
	if c.Expires.Sub(now) > renewWithin {
		return nil
	}
	verb := "expires"
	if c.Expired(now) {
		verb = "expired"
	}
	return fmt.Errorf("%s %s on %s UTC; renew it and send SIGHUP", c.File, verb, c.Expires.UTC().Format(time.DateTime))
}

// noteExpiry takes pick from the ends of a file's certificates: a chain ends with
// its first link to do so, and a bundle of authorities with its last.
func (r *reader) noteExpiry(key, file string, data []byte, pick func([]time.Time, func(a, b time.Time) int) time.Time) {
	var ends []time.Time
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if c, err := x509.ParseCertificate(block.Bytes); err == nil {
			ends = append(ends, c.NotAfter)
		}
	}
	if len(ends) > 0 {
		r.certificates = append(r.certificates, Certificate{key, file, pick(ends, time.Time.Compare)})
	}
}

var firstEnd, lastEnd = slices.MinFunc[[]time.Time], slices.MaxFunc[[]time.Time]
