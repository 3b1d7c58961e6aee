// Package snmp shows an agent to net-snmp's snmpd, as TOCSIN-MIB describes it. It
// speaks the pass_persist protocol of snmpd.conf(5), so snmpd keeps the port, the
// users and the keys.
package snmp

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/report"
)

// DefaultRoot is in netSnmpPlaypen, which is for those with no enterprise number.
const DefaultRoot = ".1.3.6.1.4.1.8072.9999.9999.23041"

// maxAge is how long one answer of the agent is served, so that a walk asks it seldom.
const maxAge = 2 * time.Second

// An OID is an object identifier.
type OID []uint32

// ParseOID reads one in numbers, with or without a leading dot.
func ParseOID(s string) (oid OID, err error) {
	for arc := range strings.SplitSeq(strings.TrimPrefix(s, "."), ".") {
		n, err := strconv.ParseUint(arc, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("%.80q is not an OID in numbers, as in %s", s, DefaultRoot)
		}
		oid = append(oid, uint32(n))
	}
	return oid, nil
}

func (o OID) String() string {
	var b strings.Builder
	for _, arc := range o {
		fmt.Fprintf(&b, ".%d", arc)
	}
	return b.String()
}

// Source asks the agent for its status and its standing alarms.
type Source func() (*report.Status, []report.Alarm, error)

// Serve answers snmpd until that closes the pipe or sends an empty line.
func Serve(in io.Reader, out io.Writer, root OID, source Source) error {
	var objects []object
	var fetched time.Time
	lines := bufio.NewScanner(in)
	for lines.Scan() && lines.Text() != "" {
		reply := "NONE"
		switch command := lines.Text(); command {
		case "PING":
			reply = "PONG"
		case "set":
			_, _ = lines.Scan(), lines.Scan() // the OID and the value
			reply = "not-writable"
		case "get", "getnext":
			if !lines.Scan() {
				return errors.Join(io.ErrUnexpectedEOF, lines.Err())
			}
			if time.Since(fetched) > maxAge {
				objects, fetched = mib(root, source), time.Now()
			}
			if o := find(objects, lines.Text(), command == "getnext"); o != nil {
				reply = fmt.Sprintf("%v\n%s", o.oid, o.value)
			}
		}
		if _, err := io.WriteString(out, reply+"\n"); err != nil {
			return err
		}
	}
	return lines.Err()
}

// find returns the object at an OID or the next after it, or nil.
func find(objects []object, at string, next bool) *object {
	oid, err := ParseOID(at)
	i, found := slices.BinarySearchFunc(objects, oid, func(o object, oid OID) int { return slices.Compare(o.oid, oid) })
	if found && next {
		i++
	}
	if err != nil || i == len(objects) || !found && !next {
		return nil
	}
	return &objects[i]
}
