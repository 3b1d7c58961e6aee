package ap

import (
	"fmt"
	"slices"
)

// Diagnosis is one IE that was not comprehended, or was missing.
type Diagnosis struct {
	IE          IE
	Criticality Criticality
	Missing     bool
}

func (d Diagnosis) String() string {
	if d.Missing {
		return fmt.Sprintf("IE %d (%v) is missing", d.IE, d.Criticality)
	}
	return fmt.Sprintf("IE %d (%v) is not understood", d.IE, d.Criticality)
}

// Cause is one of the protocol causes, which all these protocols list in this order.
type Cause uint8

// The protocol causes.
const (
	TransferSyntaxError Cause = iota
	AbstractSyntaxReject
	AbstractSyntaxNotify
	NotCompatibleWithState
	SemanticError
	FalselyConstructed
)

// Fault is why a message must be refused.
type Fault struct {
	Cause  Cause
	IEs    []Diagnosis
	Reason string
}

// Judge ends a decoding, and returns its gravest fault (10.5), or nil.
func (x *Container) Judge() *Fault {
	for _, f := range x.Fields {
		if !f.known {
			x.NotComprehended(f.ID, f.Criticality)
		}
	}
	switch {
	case x.Err != nil:
		return &Fault{Cause: TransferSyntaxError, Reason: x.Err.Error()}
	case len(x.repeated) > 0:
		return &Fault{Cause: FalselyConstructed, Reason: fmt.Sprintf("IE %d is repeated", x.repeated[0])}
	case len(x.rejected) > 0:
		all := slices.Concat(x.rejected, x.Notify)
		return &Fault{Cause: AbstractSyntaxReject, IEs: all[:min(len(all), MaxErrors)], Reason: all[0].String()}
	}
	return nil
}

// Tolerate notes a rule that the sender bent, where the meaning is not in doubt.
func (x *Container) Tolerate(format string, args ...any) {
	x.Tolerated = append(x.Tolerated, fmt.Sprintf(format, args...))
}

// NotComprehended applies 10.3.4.2.
func (x *Container) NotComprehended(id IE, criticality Criticality) {
	diagnosis := Diagnosis{IE: id, Criticality: criticality}
	switch {
	case criticality == Reject && len(x.rejected) < MaxErrors:
		x.rejected = append(x.rejected, diagnosis)
	case criticality == Notify && len(x.Notify) < MaxErrors:
		x.Notify = append(x.Notify, diagnosis)
	}
}
