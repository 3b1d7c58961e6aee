package store

import (
	"errors"
	"slices"
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// Kind is the type of a record.
type Kind uint8

// The kinds, as the file numbers them.
const (
	GSMCells Kind = iota + 1
	GSMMessages
	GSMProgresses
	LTEWarnings
	LTEProgresses
	Nodes
	UMTSCells
	UMTSMessages
	UMTSProgresses
)

// The IDs of the Nodes.
const (
	GSMNode ID = iota + 1
	LTENode
	UMTSNode
)

// ID tells the records of one Kind apart. Messages and warnings are numbered
// in the order of their arrival.
type ID uint64

// GSMCellID is the ID of a GSM cell.
func GSMCellID(c cbs.CGI) ID { return plmnID(c.PLMN) | ID(c.LAC)<<16 | ID(c.CI) }

// UMTSCellID is the ID of a UMTS cell.
func UMTSCellID(a cbs.SAI) ID { return plmnID(a.PLMN) | ID(a.LAC)<<16 | ID(a.SAC) }

// LTECellID is the ID of an LTE cell.
func LTECellID(c cbs.ECGI) ID { return plmnID(c.PLMN) | ID(c.ECI) }

// TAIID is the ID of a tracking area.
func TAIID(t cbs.TAI) ID { return plmnID(t.PLMN) | ID(t.TAC) }

// EmergencyAreaID is the ID of an emergency area, which no tracking area has.
func EmergencyAreaID(a cbs.EmergencyArea) ID { return 1<<63 | ID(a) }

func plmnID(p cbs.PLMN) ID { return ID(p[0])<<48 | ID(p[1])<<40 | ID(p[2])<<32 }

// Put is the change that writes a record.
func Put(kind Kind, id ID, record msgp.Marshaler) Change {
	value, _ := record.MarshalMsg(nil) // no field of ours can fail
	return Change{kind, id, value}
}

// Delete is the change that deletes a record.
func Delete(kind Kind, id ID) Change { return Change{Kind: kind, ID: id} }

// Contents are the records that a store held when it was opened.
type Contents struct {
	// Lost says why the store starts empty, and is nil if it was resumed.
	Lost error

	// Torn says that the last batch was cut off. After a power cut it was never
	// acknowledged, but flash that damages what it has synced looks the same.
	Torn bool

	// LastRun is when the agent is last known to have run, by Store.Now.
	LastRun time.Duration

	Nodes         map[ID]Node
	GSMCells      map[ID]GSMCell
	GSMMessages   map[ID]CBSMessage
	GSMProgresses map[ID]CBSProgress
	LTEWarnings   map[ID]LTEWarning
	LTEProgresses map[ID]LTEProgress

	UMTSCells      map[ID]UMTSCell
	UMTSMessages   map[ID]CBSMessage
	UMTSProgresses map[ID]CBSProgress
}

var errUnknownKind = errors.New("a record is of an unknown kind")

func (c *Contents) add(k key, value []byte) error {
	switch k.kind {
	case GSMCells:
		return decode(&c.GSMCells, k.id, value)
	case GSMMessages:
		if err := decode(&c.GSMMessages, k.id, value); err != nil {
			return err
		}
		_, err := text.ParseCBData(c.GSMMessages[k.id].Contents) // UMTS sends any octets
		return err
	case GSMProgresses:
		return decode(&c.GSMProgresses, k.id, value)
	case LTEWarnings:
		return decode(&c.LTEWarnings, k.id, value)
	case LTEProgresses:
		return decode(&c.LTEProgresses, k.id, value)
	case Nodes:
		return decode(&c.Nodes, k.id, value)
	case UMTSCells:
		return decode(&c.UMTSCells, k.id, value)
	case UMTSMessages:
		return decode(&c.UMTSMessages, k.id, value)
	case UMTSProgresses:
		return decode(&c.UMTSProgresses, k.id, value)
	default:
		return errUnknownKind
	}
}

type record[T any] interface {
	*T
	msgp.Unmarshaler
	valid() bool
}

func decode[T any, P record[T]](into *map[ID]T, id ID, value []byte) error {
	var r T
	if err := disk.Unmarshal(value, P(&r)); err != nil {
		return err
	}
	if !P(&r).valid() {
		return errors.New("a record has a value out of range")
	}
	if *into == nil {
		*into = map[ID]T{}
	}
	(*into)[id] = r
	return nil
}

// Security is the stored form of optional security information.
func Security(info *cbs.SecurityInfo) []byte {
	if info == nil {
		return nil
	}
	return info[:]
}

// SecurityInfo undoes Security.
func SecurityInfo(stored []byte) *cbs.SecurityInfo {
	if len(stored) != len(cbs.SecurityInfo{}) {
		return nil
	}
	return (*cbs.SecurityInfo)(stored)
}

// The checks keep out what would make a scheduler fail.

func (*Node) valid() bool          { return true }
func (*UMTSCell) valid() bool      { return true }
func (*GSMCell) valid() bool       { return true }
func (p *CBSProgress) valid() bool { return p.Channel <= cbs.Extended }
func (w *LTEWarning) valid() bool  { return w.Period >= 0 && w.Count >= 0 }

func (p *LTEProgress) valid() bool {
	killedByNobody := func(a LTEAiring) bool { return a.Kill != nil && len(a.Kill.DeliveredBy) == 0 }
	return p.SIB >= cbs.SIB10 && p.SIB <= cbs.SIB12 && !slices.ContainsFunc(p.Cells, killedByNobody)
}

func (m *CBSMessage) valid() bool {
	const longest = 1 + cbs.MaxPages*(cbs.PageSize+1)
	return len(m.Contents) > 0 && len(m.Contents) <= longest && m.Category <= cbs.Background && m.Period > 0 && m.Count >= 0
}
