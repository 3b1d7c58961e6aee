package config

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/boards"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

const (
	contractFile   = "testdata/contract.yaml"
	everythingFile = "testdata/everything.yaml"
	exampleFile    = "../../examples/tocsin.yaml"
)

var testPLMN = cbs.PLMN{0x00, 0xf1, 0x10}

func read(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func write(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t testing.TB, text string) *Config {
	t.Helper()
	c, err := Load(write(t, t.TempDir(), "tocsin.yaml", text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// faultsOf gives a line for each fault, without the file's name.
func faultsOf(t testing.TB, dir, text string) string {
	t.Helper()
	path := write(t, dir, "tocsin.yaml", text)
	c, err := Load(path)
	if _, ok := errors.AsType[Faults](err); !ok || c != nil {
		t.Fatalf("Load gave %v, %v; want faults", c, err)
	}
	return strings.ReplaceAll(err.Error(), path+":", "")
}

func diff(want, got any) string {
	return cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}, netip.AddrPort{}, netip.Prefix{}), cmpopts.IgnoreUnexported(TLS{}))
}

func TestDefaults(t *testing.T) {
	want := &Config{
		StateDir:        "/var/lib/tocsin",
		ResumeWithin:    10 * time.Minute,
		UnattendedLimit: 24 * time.Hour,
		Log:             Log{Level: logrus.InfoLevel},
		OAM:             OAM{Listen: netip.MustParseAddrPort("127.0.0.1:9480")},
		GSM: &GSM{
			Radio: VirtualRadio,
			CBC:   CBC{Listen: netip.MustParseAddrPort("127.0.0.1:48049"), DeadAfter: 30 * time.Second},
			Cells: []GSMCell{{
				CGI:     cbs.CGI{PLMN: testPLMN, LAC: 23, CI: 1},
				GSMCell: hal.GSMCell{ARFCN: 1, CBCH: true, Extended: true, CCCH: cbs.CCCH{Timeslots: 1, GrantBlocks: 1, Multiframes: 2}},
			}},
		},
		LTE: &LTE{
			Radio: VirtualRadio, ENB: cbs.ENB{PLMN: testPLMN, ID: 411}, Name: "tocsin",
			PrimaryDuration: time.Minute, DuplicateWindow: time.Minute, ReloadWithin: 10 * time.Minute, DeadAfter: 15 * time.Second,
			MMEs: []MME{{Address: "127.0.0.1:36412", Transport: sctp.UDP, UDPPort: 9899}},
			Cells: []LTECell{{
				ID: 1, EmergencyAreas: []cbs.EmergencyArea{0x010203}, SISize: 217,
				LTECell: hal.LTECell{
					ARFCN: 1, ECGI: cbs.ECGI{PLMN: testPLMN, ECI: 0x19b01}, TAC: 1, PLMNs: []cbs.PLMN{testPLMN},
					Timing: cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8, PagingCycle: 128, NB: 128},
				},
			}},
		},
		Virtual: &Virtual{GSMTAP: "127.0.0.1:4729", Speed: 1},
	}
	if d := diff(want, load(t, read(t, contractFile))); d != "" {
		t.Error(d)
	}
	want.GSM.Cells[0].Extended = false
	if d := diff(want, load(t, read(t, exampleFile))); d != "" {
		t.Errorf("the example: %s", d)
	}
}

func TestEveryKey(t *testing.T) {
	at, ip, net := netip.MustParseAddrPort, netip.MustParseAddr, netip.MustParsePrefix
	want := &Config{
		Site:            Site{"Pier 7", map[string]string{"region": "north"}},
		StateDir:        "/srv/tocsin state",
		ResumeWithin:    90 * time.Minute,
		UnattendedLimit: 48 * time.Hour,
		Log:             Log{logrus.DebugLevel, true},
		OAM:             OAM{Listen: at("[::1]:9481")},
		GSM: &GSM{
			Radio: AbisRadio,
			CBC: CBC{
				Listen: at("192.0.2.1:48050"), Osmocom: true, DeadAfter: 90 * time.Second, DSCP: 46,
				Allow: []netip.Prefix{net("192.0.2.10/32"), net("198.51.100.0/28"), net("2001:db8::/32")},
			},
			Cells: []GSMCell{{
				CGI: cbs.CGI{PLMN: cbs.PLMN{0x00, 0x11, 0x00}, LAC: 0x1234, CI: 10}, UnitID: &UnitID{4242, 0},
				GSMCell: hal.GSMCell{ARFCN: 871, CBCH: true, Extended: true, CCCH: cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: 2, Multiframes: 5}},
			}, {
				CGI: cbs.CGI{PLMN: testPLMN, LAC: 0x1234, CI: 10}, UnitID: &UnitID{4242, 1},
				GSMCell: hal.GSMCell{ARFCN: 2, CCCH: cbs.CCCH{Timeslots: 4, GrantBlocks: 1, Multiframes: 2}},
			}},
		},
		LTE: &LTE{
			Radio: ModemRadio, ENB: cbs.ENB{PLMN: testPLMN, ID: 0xfffffff, Home: true}, Name: "Harbour 1: north",
			PrimaryDuration: 2 * time.Minute, DeadAfter: 1500 * time.Millisecond, DSCP: 48,
			MMEs: []MME{{
				Address: "mme.example:36412", Transport: sctp.Kernel,
				OtherAddresses: []netip.Addr{ip("192.0.2.21")}, LocalAddresses: []netip.Addr{ip("192.0.2.1"), ip("198.51.100.1")},
				Relay: Relay{at("192.0.2.1:36413"), sctp.UDP, 9900, []netip.Prefix{net("192.0.2.2/32")}},
			}, {
				Address: "[2001:db8::1]:36412", Transport: sctp.UDP, UDPPort: 9901,
				Relay: Relay{at("127.0.0.1:36414"), sctp.UDP, 36414, nil},
			}},
			Cells: []LTECell{{
				EmergencyAreas: []cbs.EmergencyArea{1, 0xffffff}, SISize: 117, OwnPeriod: 32,
				LTECell: hal.LTECell{
					ARFCN: 6300, ECGI: cbs.ECGI{PLMN: testPLMN, ECI: 0xfffffff}, TAC: 65535, PLMNs: []cbs.PLMN{testPLMN, {0x99, 0xf9, 0x99}},
					Timing: cbs.LTETiming{OwnMessages: 4, Window: 20, Period: 32, PagingCycle: 64, NB: 16, TDD: true, OwnPeriods: [32]uint16{32, 32, 32, 32}},
				},
			}},
		},
		UMTS: &UMTS{
			Radio: ModemRadio, PrimaryDuration: 45 * time.Second,
			Gateway: &Gateway{
				MME:       MME{Address: "192.0.2.40:29169", Transport: sctp.Auto, Relay: Relay{Listen: at("127.0.0.1:29169"), Transport: sctp.Auto}},
				DeadAfter: 5 * time.Second, DSCP: 34, Identity: "1@pier.example", Cell: 0x1234567, RAC: 5, CallSAC: 100,
			},
			Cells: []UMTSCell{{
				SAI: cbs.SAI{PLMN: testPLMN, LAC: 23, SAC: 7}, SchedulePeriod: 16,
				UMTSCell: hal.UMTSCell{ARFCN: 10700, CTCH: cbs.CTCH{Period: 10, Offset: 6, Blocks: 2}},
			}},
		},
		Modem: &Modem{Socket: Socket{"tcp", "127.0.0.1:7000"}},
		Abis:  &Abis{at("0.0.0.0:3003"), "192.0.2.30:3003", []netip.Prefix{net("192.0.2.31/32")}, true},
	}
	if d := diff(want, load(t, read(t, everythingFile))); d != "" {
		t.Error(d)
	}
}

func TestEitherTechnologyMayBeLeftOut(t *testing.T) {
	text := read(t, contractFile)
	gsm, lte, end := strings.Index(text, "\ngsm:"), strings.Index(text, "\nlte:"), strings.Index(text, "\nvirtual:")
	if c := load(t, text[:gsm]+text[lte:]); c.GSM != nil || c.LTE == nil {
		t.Errorf("without gsm:\n%v", c)
	}
	if c := load(t, text[:lte]+text[end:]); c.GSM == nil || c.LTE != nil {
		t.Errorf("without lte:\n%v", c)
	}
}

func faultCases(t testing.TB) []string {
	return strings.Split(read(t, "testdata/faults.txt"), "\n=== ")[1:]
}

func TestFaults(t *testing.T) {
	for _, c := range faultCases(t) {
		name, c, _ := strings.Cut(c, "\n")
		text, want, _ := strings.Cut(c, "-->\n")
		t.Run(name, func(t *testing.T) {
			if d := cmp.Diff(strings.Split(strings.TrimSpace(want), "\n"), strings.Split(faultsOf(t, t.TempDir(), text), "\n")); d != "" {
				t.Error(d)
			}
		})
	}
}

func numbered(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func TestLimits(t *testing.T) {
	file := func(gsm, mmes, lte, areas int) string {
		return fmt.Sprintf("gsm: {cells: %s}\nlte: {enb: {plmn: 001-01, id: 1}, mmes: %s, cells: %s}\n",
			numbered(gsm, "{plmn: 001-01, lac: 1, ci: %d}"), numbered(mmes, "{address: mme%d}"),
			numbered(lte, "{id: %d, tac: 1, emergency_areas: "+numbered(areas, "%d")+"}"))
	}
	load(t, file(256, 16, 256, 1))
	if printed := load(t, file(1, 1, 1, 256)).String(); maxCells*len(printed) > maxFileSize {
		t.Errorf("the largest configuration would not fit a file: one cell prints as %d octets", len(printed))
	}
	for text, want := range map[string]string{
		file(257, 1, 1, 0): "1: gsm.cells: 257 items are more than the limit of 256",
		file(1, 17, 1, 0):  "2: lte.mmes: 17 items are more than the limit of 16",
		file(1, 1, 257, 0): "2: lte.cells: 257 items are more than the limit of 256",
		file(1, 1, 1, 257): "2: lte.cells[0].emergency_areas: 257 items are more than the limit of 256",
	} {
		if got := faultsOf(t, t.TempDir(), text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := faultsOf(t, t.TempDir(), "gsm: {cells: "+numbered(256, "{x%d: 1}")+"}"); strings.Count(got, "\n") != maxFaults {
		t.Errorf("a file of nothing but faults gets %d lines", strings.Count(got, "\n")+1)
	}
	if _, err := Load(write(t, t.TempDir(), "big", strings.Repeat("#", maxFileSize+1))); err == nil || !strings.Contains(err.Error(), "2 MiB") {
		t.Errorf("a file that is too large gets %v", err)
	}
}

func TestUnsetWindowAndPeriodAlwaysFit(t *testing.T) {
	for own := 1; own <= maxOwnMessages; own++ {
		for tdd := -1; tdd <= 6; tdd++ {
			got, ok := fitSI(cbs.LTETiming{OwnMessages: own, TDD: tdd >= 0, TDDConfig: max(0, tdd)})
			shortest := siPeriods[slices.IndexFunc(siPeriods, func(p int) bool { return p >= own+3 })]
			if !ok || got.Window != 10 || got.Period != shortest {
				t.Errorf("%d own messages, TDD configuration %d: %+v, %v", own, tdd, got, ok)
			}
		}
	}
	if got, ok := fitSI(cbs.LTETiming{OwnMessages: 6, Period: 8}); !ok || got.Window != 5 {
		t.Errorf("with a short period: %+v, %v", got, ok)
	}
}

func TestBoard(t *testing.T) {
	const text = "gsm: {radio: modem, cells: {plmn: 001-01, lac: 1, ci: 1}}\nmodem:\n  board: "
	name, dir := boards.Names()[0], t.TempDir()
	builtIn := load(t, text+strings.ToUpper(name))
	if builtIn.Modem.Profile.Name != name || builtIn.Virtual != nil {
		t.Errorf("got %+v", builtIn.Modem)
	}
	source, err := boards.Source(name)
	if err != nil {
		t.Fatal(err)
	}
	write(t, dir, "own.yaml", string(source))
	if own, err := Load(write(t, dir, "tocsin.yaml", text+"own.yaml")); err != nil || own.Modem.Profile.SPI != builtIn.Modem.Profile.SPI {
		t.Errorf("a profile beside the configuration: %v, %v", own, err)
	}
	for _, bad := range []string{"toaster", "absent.yaml", name + "\n  socket: unix:modem"} {
		if got := faultsOf(t, dir, text+bad); !strings.Contains(got, "modem.board") || strings.Contains(got, "\n") {
			t.Errorf("board %s gets %q", bad, got)
		}
	}
}

func TestNeedsRestart(t *testing.T) {
	text := read(t, everythingFile)
	running := load(t, text)
	for _, c := range []struct{ from, to, want string }{
		{"level: debug", "level: error", ""},
		{"[192.0.2.10, ", "[", ""},
		{"allow: [192.0.2.31]", "allow: [192.0.2.32]", ""},
		{"  mmes:\n", "  mmes:\n    - address: another\n", ""},
		{"      emergency_areas: [1, 0xffffff]\n", "", ""},
		{"ci: 010", "ci: 0xa", ""},
		{"format: json", "format: text", "log.format"},
		{"ci: 10,", "ci: 11,", "gsm.cells[1].ci"},
		{"    - {plmn: 001-01, lac", "#", "gsm.cells"},
		{"999-99", "999-98", "lte.cells[0].plmns[1]"},
		{"radio: abis", "radio: virtual", "abis gsm.radio virtual"},
	} {
		next := strings.Replace(text, c.from, c.to, 1)
		if got := strings.Join(NeedsRestart(running, load(t, next)), " "); got != c.want || next == text {
			t.Errorf("from %q to %q: %q, want %q", c.from, c.to, got, c.want)
		}
	}
}

func TestManualHasEveryKeyAndDefault(t *testing.T) {
	manual := read(t, "../../docs/configuration.md")
	var walk func(key string, m mapping)
	walk = func(key string, m mapping) {
		for _, f := range m {
			key := join(key, f.name)
			if f.fields() != nil {
				walk(key, f.fields())
				continue
			}
			s, _ := f.value.(scalar)
			if !slices.ContainsFunc(strings.Split(manual, "\n"), func(line string) bool {
				cells := strings.Split(line, "|")
				return len(cells) == 5 && strings.Contains(cells[1], "`"+key+"`") &&
					(s.fallback == "" || cells[2] == " `"+s.fallback+"` ") && (s.need == "" || strings.Contains(key, "tls") || cells[2] == " required ")
			}) {
				t.Errorf("the manual has no row for %s with the default %q", key, s.fallback)
			}
		}
	}
	walk("", new(Config).schema())

	_, example, _ := strings.Cut(manual, "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	load(t, example)
}

// FuzzParse reads no other file, so that no input can name one of this machine's.
func FuzzParse(f *testing.F) {
	for _, path := range []string{contractFile, everythingFile, exampleFile} {
		f.Add([]byte(read(f, path)))
	}
	for _, c := range faultCases(f) {
		_, c, _ = strings.Cut(c, "\n")
		text, _, _ := strings.Cut(c, "-->")
		f.Add([]byte(text))
	}
	f.Add([]byte("gsm: &a {<<: [*a, *a], cells: &b [*b, *a]}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := newReader("f", "/etc")
		c := r.parse(data)
		for _, fault := range r.faults {
			if fault.Line < 1 || fault.Reason == "" || strings.ContainsAny(fault.String(), "\n\x1b") {
				t.Errorf("unclear fault %q", fault)
			}
		}
		if r.err() != nil {
			return
		}
		r = newReader("f", "/elsewhere")
		if d := diff(c, r.parse([]byte(c.String()))); d != "" || r.err() != nil {
			t.Errorf("the printed settings load differently: %v\n%s\n%v", r.err(), d, c)
		}
	})
}
