// Package selftest checks that a host has what the agent needs, without
// transmitting anything, and says how to mend what it lacks.
package selftest

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/hal/modem"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Needs is what to check.
type Needs struct {
	Modem        *modem.Config    // nil if no radio is a modem
	Transports   []sctp.Transport // those in use; with none, SCTP is looked at but cannot fail
	StateDir     string
	Certificates []config.Certificate
}

// Run writes a line for each check, and fails if any check did.
func Run(ctx context.Context, n Needs, out io.Writer) error {
	r := &report{out: out}
	if n.Modem != nil {
		modem.Probe(ctx, *n.Modem, r.check)
	} else {
		r.note("modem", "not checked, as no radio is a modem")
	}
	r.checkSCTP(n.Transports)
	r.checkStateDir(n.StateDir)
	for _, c := range n.Certificates {
		r.checkCertificate(c)
	}
	if r.failed > 0 {
		return fmt.Errorf("%d of %d checks failed", r.failed, r.checks)
	}
	_, err := fmt.Fprintf(out, "no check failed, and nothing was transmitted\n")
	return err
}

type report struct {
	out            io.Writer
	checks, failed int
}

func (r *report) check(part, detail string, err error) {
	r.checks++
	if err == nil {
		r.print("ok", part, detail)
		return
	}
	r.failed++
	r.print("FAIL", part, err.Error())
}

// note is for what is worth knowing and is no fault.
func (r *report) note(part, text string) { r.print("note", part, text) }

func (r *report) print(verdict, part, text string) {
	for line := range strings.SplitSeq(text, "\n") {
		fmt.Fprintf(r.out, "%-4s  %-15s  %s\n", verdict, part, line)
		verdict, part = "", ""
	}
}

func (r *report) checkSCTP(inUse []sctp.Transport) {
	if len(inUse) == 0 {
		if err := sctp.Check(sctp.Auto); err != nil {
			r.note("SCTP", "only LTE and a home NodeB need it, but "+err.Error())
			return
		}
		inUse = []sctp.Transport{sctp.Auto}
	}
	for _, t := range slices.Compact(slices.Sorted(slices.Values(inUse))) {
		detail := fmt.Sprintf("the %s transport is available", t)
		if t == sctp.Auto {
			chosen := sctp.Raw
			if sctp.Check(sctp.Kernel) == nil {
				chosen = sctp.Kernel
			}
			detail = fmt.Sprintf("auto takes the %s transport", chosen)
		}
		r.check("SCTP", detail, sctp.Check(t))
	}
}

func (r *report) checkCertificate(c config.Certificate) {
	fault := c.Fault(time.Now())
	if fault != nil && !c.Expired(time.Now()) {
		r.note("certificate", fault.Error())
	} else {
		r.check("certificate", c.File+" is valid until "+c.Expires.Format(time.DateOnly), fault)
	}
}
