// Package capture gives the model handset what other tools record of the air:
// GSMTAP 2 and 3 as Tocsin, Osmocom, gr-gsm, QCSuper and SCAT write it, and srsRAN's
// MAC-LTE. It keeps count of what it passed on and what it did not, so that a
// capture without an alert can be explained.
package capture

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/pcap"
)

// Receiver is a handset that reads any tool's datagrams. It is for one goroutine.
type Receiver struct {
	Handset *handset.Handset
	// Datagrams counts those that were GSMTAP or MAC-LTE, malformed ones too.
	Datagrams int
	// Heard is what went to the handset, and Skipped what did not.
	Heard, Skipped Tally

	timed map[uint16]bool // the LTE cells of GSMTAP 2 that give subframe numbers
}

// skip names a kind of message that the handset has no use for.
type skip string

func (s skip) Error() string { return string(s) }

// Receive takes the next datagram, and returns the alerts that it completes. An
// error means malformed octets, after which it carries on.
func (r *Receiver) Receive(d pcap.Datagram) ([]handset.Alert, error) {
	m, err := r.parse(d)
	kind, skipped := errors.AsType[skip](err)
	// GSMTAP may have gone to any port, but only on its own is a stranger a fault.
	if err != nil && !skipped && d.Port != gsmtap.Port && !d.MACLTE && !bytes.HasPrefix(d.Payload, macLTEMark) {
		r.Skipped.add("other UDP", 1)
		return nil, nil
	}
	r.Datagrams++
	switch {
	case skipped:
		r.Skipped.add(string(kind), 1)
		return nil, nil
	case err != nil:
		return nil, err
	case !r.Handset.Hears(m):
		r.Skipped.add(nameOf(m.Channel)+" that this handset is not set to hear", 1)
		return nil, nil
	}
	r.Heard.add(nameOf(m.Channel), 1)
	return r.Handset.Hear(m)
}

func (r *Receiver) parse(d pcap.Datagram) (handset.Message, error) {
	if rest, marked := bytes.CutPrefix(d.Payload, macLTEMark); marked || d.MACLTE {
		return parseMACLTE(rest)
	}
	if len(d.Payload) > 0 && d.Payload[0] == 3 {
		return parseVersion3(d.Payload)
	}
	return r.parseVersion2(d.Payload)
}

func nameOf(c gsmtap.Channel) string {
	switch c {
	case gsmtap.CBCH:
		return "GSM CBCH"
	case gsmtap.PCH:
		return "GSM paging"
	case gsmtap.SDCCH, gsmtap.SACCH:
		return "GSM dedicated channel"
	case gsmtap.BCCH:
		return "LTE system information"
	case gsmtap.PCCH:
		return "LTE paging"
	case gsmtap.FACH:
		return "UMTS FACH"
	case gsmtap.DCCH:
		return "UMTS dedicated channel"
	case gsmtap.UMTSPCCH:
		return "UMTS paging"
	case gsmtap.SIB5, gsmtap.BCCHOnFACH:
		return "UMTS system information"
	default:
		return fmt.Sprintf("GSMTAP channel %#04x", uint16(c))
	}
}

// Tally counts messages by kind.
type Tally map[string]int

// maxKinds keeps a Tally of noise short.
const maxKinds = 32

func (t *Tally) add(kind string, n int) {
	if *t == nil {
		*t = Tally{}
	}
	if _, known := (*t)[kind]; !known && len(*t) >= maxKinds {
		kind = "further kinds"
	}
	(*t)[kind] += n
}

// String has a line for each kind, the commonest first.
func (t Tally) String() string {
	var lines strings.Builder
	for _, kind := range slices.SortedFunc(maps.Keys(t), func(a, b string) int { return cmp.Or(t[b]-t[a], cmp.Compare(a, b)) }) {
		fmt.Fprintf(&lines, "%8d  %s\n", t[kind], kind)
	}
	return lines.String()
}
