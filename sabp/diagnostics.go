package sabp

import (
	"strings"

	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// Diagnostics says which parts of a message were not comprehended, or were
// missing (TS 25.419 9.2.17).
type Diagnostics struct {
	trigger *ap.Header // the message at fault; only an ERROR INDICATION names it
	ies     []ap.Diagnosis
}

// String is empty if there is nothing to say.
func (d Diagnostics) String() string {
	var parts []string
	if d.trigger != nil {
		parts = append(parts, "in "+name(*d.trigger))
	}
	for _, ie := range d.ies {
		parts = append(parts, ie.String())
	}
	return strings.Join(parts, ", ")
}

func (x *container) diagnostics(d *Diagnostics) {
	x.Optional(ieDiagnostics, ap.Ignore, d.trigger != nil || len(d.ies) > 0, func(c *per.Coder) {
		named := d.trigger != nil
		hasProcedure, hasKind, hasCriticality, hasIEs := named, named, named, len(d.ies) > 0
		defer x.End(c, ap.Begin(c, &hasProcedure, &hasKind, &hasCriticality, &hasIEs))
		if hasProcedure || hasKind || hasCriticality {
			per.Optional(c, &d.trigger)
		}
		if hasProcedure {
			per.Int(c, &d.trigger.Procedure, 0, 255)
		}
		if hasKind {
			per.Int(c, &d.trigger.Kind, 0, 3) // the last is "outcome", which no procedure has
		}
		if hasCriticality {
			per.Int(c, &d.trigger.Criticality, 0, 2)
		}
		if hasIEs {
			per.List(c, &d.ies, 1, ap.MaxErrors, codeDiagnosis)
		}
	})
}

// codeDiagnosis differs from S1AP's in the repetition number, and in that the type
// of error is an extension.
func codeDiagnosis(c *per.Coder, d *ap.Diagnosis) {
	// The number counts up to and including an IE that is not understood, and up to
	// but not including one that is missing. No IE of SABP's may be repeated.
	repetition, typeOfError := 1, []byte{0x00}
	if d.Missing {
		repetition, typeOfError = 0, []byte{0x40}
	}
	extensions := []ap.Field{{ID: ieTypeOfError, Criticality: ap.Ignore, Value: typeOfError}}

	hasAdditions, hasRepetition, hasExtensions := c.Flag(false), c.Flag(true), c.Flag(true)
	per.Int(c, &d.Criticality, 0, 2)
	per.Int(c, &d.IE, 0, 65535)
	if hasRepetition {
		c.Number(repetition, 0, 255)
	}
	if hasExtensions {
		per.List(c, &extensions, 1, 65535, func(c *per.Coder, f *ap.Field) {
			if f.Code(c); f.ID == ieTypeOfError {
				per.Set(c, &d.Missing, string(f.Value) == "\x40")
			}
		})
	}
	if hasAdditions {
		c.Additions()
	}
}
