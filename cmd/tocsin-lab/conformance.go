package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/conformance"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// conformanceRun is a run of the suite, as the command line describes it.
type conformanceRun struct {
	conformance.Suite
	shell  *shell
	agent  ownAgent
	radios []handset.Radio

	start, real, list, verbose bool
	gsmtap, junit              string
	arfcns                     []uint32
}

func conformanceCommand() *cobra.Command {
	const etwsTest = 4355
	r := &conformanceRun{shell: newShell()}
	r.Session, r.Text, r.ETWS = &r.shell.Session, defaultID, etwsTest
	cmd := &cobra.Command{
		Use:   "conformance [gsm] [umts] [lte]",
		Short: "Check any BSC, RNC or eNB against the specifications",
		Long: `Check any BSC, RNC or eNB against the specifications, and print a line for each case.

It sends test identifiers to the one cell that you name, goes on after a failure, and
kills what it wrote. The cases that reach further need --disruptive, and those that
listen to the air need --gsmtap.`,
		Example: `  tocsin-lab conformance --start
  tocsin-lab conformance gsm --bsc 192.0.2.7 --cell 001-01-23-1 --junit bsc.xml
  tocsin-lab conformance umts --rnc 192.0.2.7 --sai 001-01-23-1
  tocsin-lab conformance lte --mme 192.0.2.1 --allow 192.0.2.7 --transport kernel --cell 001-01-0x19b01`,
		RunE: r.run,
	}
	f := cmd.Flags()
	f.Func("cell", "the `CELL` under test: MCC-MNC-LAC-CI on GSM, MCC-MNC-ECI on LTE; one of each", r.setCell)
	f.Func("sai", "the UMTS service `AREA` under test, as MCC-MNC-LAC-SAC (default a home NodeB's own)", once(optional(&r.SAI, parseSAI)))
	f.Func("tai", "also write to all of the LTE cell's tracking `AREA`, as MCC-MNC-TAC", once(optional(&r.TAI, func(s string) (cbs.TAI, error) {
		plmn, tac, err := inPLMN(s, ^cbs.TAC(0))
		return cbs.TAI{PLMN: plmn, TAC: tac}, err
	})))
	f.Func("emergency-area", "also write to all of the LTE cell's emergency area `ID`", once(optional(&r.EmergencyArea, func(s string) (cbs.EmergencyArea, error) {
		return numberUpTo[cbs.EmergencyArea](s, 1<<24-1)
	})))
	f.Var(&addressValue{&r.gsmtap, defaultGSMTAP}, "gsmtap", "check the air that comes to `HOST:PORT`, which may be a multicast group")
	f.Func("arfcn", "hear only the cell with this `NUMBER`; repeatable", appendTo(&r.arfcns, number[uint32]))
	f.BoolVar(&r.Disruptive, "disruptive", false, "also write to other cells, set DRX, reset, and end what others sent; not for a cell in service")
	f.Func("type", "send this `ALERT` in place of the monthly test or, if it is ETWS, of the ETWS test; repeatable", r.setType)
	f.BoolVar(&r.real, "real", false, "allow a --type that alarms real phones")
	f.Func("run", "run only the cases whose name matches this `REGEXP`", func(s string) (err error) {
		r.Only, err = regexp.Compile(s)
		return err
	})
	f.DurationVar(&r.Within, "within", time.Minute, "how long a broadcast may take to be heard or counted")
	f.StringVar(&r.junit, "junit", "", "also write the results, with each case's messages, to a JUnit XML `FILE`")
	f.BoolVar(&r.verbose, "verbose", false, "print the messages of each case that fails")
	f.BoolVar(&r.list, "list", false, "list the cases, and run none")
	f.BoolVar(&r.start, "start", false, "start an agent, and run every case on it; --agent, --capture and --speed imply it")
	r.agent.flags(cmd, 20)
	r.shell.bscFlags(cmd)
	r.shell.rncFlags(cmd)
	r.shell.poolFlags(cmd)
	r.shell.timeoutFlag(cmd)
	for _, own := range []string{"start", "agent", "capture", "speed"} {
		for _, foreign := range strings.Fields("bsc cbc dialect tls-cert rnc gateway mme transport udp-port allow gsmtap cell sai tai emergency-area") {
			cmd.MarkFlagsMutuallyExclusive(own, foreign)
		}
	}
	return cmd
}

func (r *conformanceRun) setCell(s string) (err error) {
	switch parts := strings.Count(s, "-") + 1; {
	case parts == 3 && r.ECGI == cbs.ECGI{}:
		r.ECGI.PLMN, r.ECGI.ECI, err = inPLMN[cbs.ECI](s, 1<<28-1)
	case parts == 4 && r.CGI == cbs.CGI{} && !strings.HasSuffix(s, "*"):
		var id cbsp.CellID
		id, err = parseGSMCell(s)
		r.CGI = id.CGI
	default:
		err = errors.New("want one GSM cell as in 001-01-23-1, or one LTE cell as in 001-01-0x19b01")
	}
	return err
}

func (r *conformanceRun) setType(s string) error {
	id, err := text.ParseAlert(s)
	if id.IsETWS() {
		r.ETWS = id
	} else {
		r.Text = id
	}
	return err
}

// chooseRadios takes those that are named, or else those that have a cell.
func (r *conformanceRun) chooseRadios(names []string) error {
	all := []handset.Radio{handset.GSM, handset.UMTS, handset.LTE}
	hasCell := map[handset.Radio]bool{
		handset.GSM: r.CGI != cbs.CGI{}, handset.UMTS: r.SAI != nil || r.shell.Peers.Gateway != "", handset.LTE: r.ECGI != cbs.ECGI{},
	}
	lacksCell := func(radio handset.Radio) bool { return !r.start && !r.list && !hasCell[radio] }
	const hint = "name the cell under test: --cell 001-01-23-1 on GSM, --sai 001-01-23-1 on UMTS, --cell 001-01-0x19b01 on LTE"
	for _, name := range names {
		radio, err := oneOf(name, all...)
		if err != nil {
			return fmt.Errorf("%q: %w", name, err)
		}
		if lacksCell(radio) {
			return fmt.Errorf("%s: %s", name, hint)
		}
		if !slices.Contains(r.radios, radio) {
			r.radios = append(r.radios, radio)
		}
	}
	if r.radios == nil {
		r.radios = slices.DeleteFunc(all, lacksCell)
	}
	if len(r.radios) == 0 {
		return errors.New(hint + "; or --start an agent")
	}
	if !slices.ContainsFunc(r.radios, func(radio handset.Radio) bool { return r.Cases(radio) != nil }) {
		return fmt.Errorf("--run %q matches no case; see --list", r.Only)
	}
	return nil
}

func (r *conformanceRun) run(cmd *cobra.Command, names []string) (err error) {
	r.start = r.start || slices.ContainsFunc([]string{"agent", "capture", "speed"}, cmd.Flags().Changed)
	if err := r.chooseRadios(names); err != nil {
		return err
	}
	for _, id := range []cbs.MessageID{r.Text, r.ETWS} {
		if id.Rank() == cbs.Real && !r.real {
			return fmt.Errorf("--type %d would alarm real phones; add --real if none can hear the cell", id)
		}
	}
	if r.list {
		for _, radio := range r.radios {
			for _, c := range r.Cases(radio) {
				cmd.Print(c.Row())
			}
		}
		return nil
	}
	if r.start {
		r.gsmtap = "127.0.0.1:0"
	}
	if r.gsmtap != "" {
		if r.Air, err = conformance.ListenAir(r.gsmtap, r.arfcns); err != nil {
			return err
		}
		defer r.Air.Close()
	}
	if r.start {
		return r.runOnOwnAgent(cmd)
	}
	defer r.shell.Close()
	if err := r.shell.loadTLS(); err != nil {
		return err
	}
	return r.runCases(cmd)
}

// runOnOwnAgent names the cells of ownConfig.
func (r *conformanceRun) runOnOwnAgent(cmd *cobra.Command) error {
	plmn := session.UsualArea.PLMN
	r.CGI, r.ECGI = cbs.CGI{PLMN: plmn, LAC: 23, CI: 1}, cbs.ECGI{PLMN: plmn, ECI: 411<<8 | 1}
	r.TAI, r.EmergencyArea = &cbs.TAI{PLMN: plmn, TAC: 1}, new(cbs.EmergencyArea(0x010203))
	r.Disruptive, r.agent.air.Forward = true, r.Air.Address()
	return r.agent.run(cmd.Context(), r.shell, func() error { return r.runCases(cmd) })
}

func (r *conformanceRun) runCases(cmd *cobra.Command) (err error) {
	signal.Ignore(syscall.SIGPIPE) // dying of "| head" would leave a test on air
	var junit *os.File
	if r.junit != "" { // a wrong name is better found before the run than after it
		if junit, err = os.Create(r.junit); err != nil {
			return fmt.Errorf("--junit: %w", err)
		}
	}
	var results conformance.Results
	cmd.Print(conformance.Heading)
	for _, radio := range r.radios {
		r.Run(cmd.Context(), radio, func(result conformance.Result) {
			results = append(results, result)
			if cmd.Print(result.Row()); r.verbose && result.Verdict == conformance.Failed {
				for line := range strings.Lines(result.Transcript) {
					cmd.Print("         ", line)
				}
			}
		})
	}
	cmd.Print(results.Summary())
	if junit != nil {
		err = errors.Join(results.WriteJUnit(junit), junit.Close())
	}
	switch {
	case results.Count(conformance.Untried) > 0:
		return errors.Join(err, errors.New("not every case could be tried"))
	case results.Count(conformance.Failed) > 0:
		return cmp.Or(err, scenario.Unmet("not every case passed"))
	default:
		return err
	}
}
