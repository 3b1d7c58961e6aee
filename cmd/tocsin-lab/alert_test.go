package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// sending runs "send" in a new shell each time, as the command line does, and returns
// what it asked of the peer. Only the folder is kept between runs.
type sending struct {
	*testing.T
	dir     string
	radio   handset.Radio
	refuses string // a request that starts so; a kill, as one of an unknown message
}

func (s sending) send(line string) (asked string, err error) {
	d := newShell()
	d.dir, d.capHistory.File = s.dir, filepath.Join(s.dir, "cache", "cap.json")
	var flags messageFlags
	ask := func(request string) error {
		if asked += request + "\n"; s.refuses != "" && strings.HasPrefix(request, s.refuses) {
			if strings.HasPrefix(request, "kill") {
				return session.ErrNoSuchMessage
			}
			return scenario.Unmet("refused")
		}
		return nil
	}
	cmd := &cobra.Command{RunE: func(cmd *cobra.Command, words []string) error {
		return flags.send(d, cmd, words, route{
			radio: s.radio,
			kill:  func(m session.Sent) error { return ask(fmt.Sprint("kill ", m.Reference)) },
			write: func(m message) error {
				shown, _ := text.DecodePages(m.ID, m.dcs, m.pages)
				area, _ := wac.Decode(m.coordinates)
				m.Radio = s.radio
				d.Remember(m.Sent)
				return ask(fmt.Sprintf("%v %s %q ×%d, %d shapes", m.Reference, shown.Language, shown, flags.broadcasts(m, time.Hour), len(area.Shapes)))
			},
		})
	}, Args: cobra.ArbitraryArgs}
	flags.register(cmd, "", "")
	err = execute(s.Context(), cmd, words(s.T, "%s", line), io.Discard)
	return strings.TrimSpace(asked), err
}

func (s sending) asks(line string, want ...string) {
	s.Helper()
	if got, err := s.send(line); err != nil || got != strings.Join(want, "\n") {
		s.Errorf("%s: %v, after\n%s\nwant\n%s", line, err, got, strings.Join(want, "\n"))
	}
}

func (s sending) fails(line, want string) {
	s.Helper()
	if asked, err := s.send(line); err == nil || !strings.Contains(err.Error(), want) || asked != "" {
		s.Errorf("%s: %v, after %q; want %q and nothing sent", line, err, asked, want)
	}
}

func (s sending) file(name, contents string) {
	if err := os.WriteFile(filepath.Join(s.dir, name), []byte(contents), 0o600); err != nil {
		s.Fatal(err)
	}
}

// cap writes an alert that is named after its file.
func (s sending) cap(name, status, kind, references string, infos ...string) {
	body := ""
	for _, info := range infos {
		body += "<info><urgency>Immediate</urgency><severity>Severe</severity><certainty>Likely</certainty>" + info + "</info>"
	}
	if references != "" {
		body = "<references>lab," + references + ",2026-01-01T12:00:00+00:00</references>" + body
	}
	s.file(name, fmt.Sprintf(`<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>%s</identifier><sender>lab</sender>`+
		`<status>%s</status><msgType>%s</msgType>%s</alert>`, name, status, kind, body))
}

const (
	english = "<description>Flood</description>"
	spanish = "<language>es-ES</language><description>Riada</description>"
	circle  = "<area><circle>1,2 3</circle></area>"
)

func expires(in time.Duration) string {
	return "<expires>" + time.Now().Add(in).Format(time.RFC3339) + "</expires>"
}

func TestOnlyADrillGoesWithoutReal(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.GSM}
	for _, status := range []string{"Actual", "System", "Draft"} {
		s.cap("a", status, "Alert", "", english, spanish)
		s.fails("--cap a", "--real")
		s.fails("--cap a --type amber", "--real")
		s.fails("--cap a --type 50", "--real")
		s.fails("--cap a --type test --language en --warning-type 0x0180", "--real")
		s.asks("--cap a --serial 16 --real", `4376/0x0010 en "Flood" ×60, 0 shapes`, `4389/0x0010 es "Riada" ×60, 0 shapes`)
		s.asks("--cap a --serial 16 --type test --language es", `4380/0x0010 es "Riada" ×60, 0 shapes`)
	}
}

func TestADrillNeitherStartsNorStopsARealWarning(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.GSM}
	s.cap("drill", "Test", "Alert", "", english)
	s.fails("--cap drill --type presidential", "--real")
	s.fails("--cap drill --warning-type 0x0180", "--real")
	s.asks("--cap drill --type presidential --serial 16 --real", `4370/0x0010 en "Flood" ×60, 0 shapes`)
	s.cap("cancel", "Exercise", "Cancel", "drill")
	s.cap("update", "Actual", "Update", "drill", english)
	s.fails("--cap cancel", "would stop 4370/0x0010")
	s.fails("--cap update --type test", "would stop 4370/0x0010")
	s.asks("--cap cancel --real", "kill 4370/0x0010")
}

func TestAnUpdateTakesNoSerialNumberThatIsInUse(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.GSM, refuses: "kill"} // as after a restart
	s.cap("1", "Test", "Alert", "", english)
	s.cap("2", "Test", "Update", "1", english)
	s.cap("3", "Test", "Update", "1,2026-01-01T12:00:00+00:00 lab,2", english)
	s.cap("wider", "Test", "Update", "3", english, "<description>Storm</description>")
	s.asks("--cap 1 --serial 16", `4380/0x0010 en "Flood" ×60, 0 shapes`)
	s.asks("--cap 2", "kill 4380/0x0010", `4380/0x0011 en "Flood" ×60, 0 shapes`)
	s.asks("--cap 3", "kill 4380/0x0011", `4380/0x0012 en "Flood" ×60, 0 shapes`)
	// The first would repeat 0x0011, and the second take the next alert's code. Only a
	// fresh serial number has the PLMN's scope.
	for _, line := range []string{"--cap 2", "--cap wider"} {
		if asked, err := s.send(line); err != nil || !strings.Contains("\n"+asked, "\n4380/") || strings.Contains("\n"+asked, "\n4380/0x0") {
			t.Errorf("%s: %v, after\n%s\nwant fresh serial numbers", line, err, asked)
		}
	}
}

func TestCAPExpiryDecidesTheCount(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.GSM}
	s.cap("soon", "Test", "Alert", "", english+expires(150*time.Minute), spanish+expires(-time.Minute))
	s.asks("--cap soon --serial 16", `4380/0x0010 en "Flood" ×3, 0 shapes`)
	s.cap("far", "Test", "Alert", "", english+"<expires>9999-01-01T00:00:00-00:00</expires>")
	s.asks("--cap far --serial 32", `4380/0x0020 en "Flood" ×65535, 0 shapes`)
	s.cap("over", "Test", "Alert", "", english+expires(-time.Minute))
	s.fails("--cap over", "expired at")
	s.asks("--cap over --serial 48 --count 2", `4380/0x0030 en "Flood" ×2, 0 shapes`)
	s.cap("clear", "Test", "Update", "soon", english+expires(-time.Minute))
	s.asks("--cap clear", "kill 4380/0x0010")
}

func TestCAPUpdateAndCancelFindEarlierRuns(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.GSM}
	s.cap("1", "Test", "Alert", "", english, spanish)
	s.cap("2", "Test", "Update", "1", english)
	s.cap("3", "Test", "Cancel", "2")
	s.cap("long", "Test", "Update", "1", "<description>"+strings.Repeat("a", 1396)+"</description>")
	s.fails("--cap 3", "nothing that its <references> name was sent on GSM")
	s.asks("--cap 1 --serial 0x401f", `4380/0x401f en "Flood" ×60, 0 shapes`, `4393/0x401f es "Riada" ×60, 0 shapes`)
	s.fails("--cap long", "too long by 1")
	s.refuses = "kill 4380" // as its count has run out
	s.asks("--cap 2", "kill 4380/0x401f", "kill 4393/0x401f", `4380/0x4010 en "Flood" ×60, 0 shapes`)
	if _, err := s.send("--cap 3"); !errors.Is(err, scenario.ErrUnmet) {
		t.Errorf("a Cancel that was refused gave %v", err)
	}
	s.refuses = ""
	sending{T: t, dir: s.dir, radio: handset.LTE}.fails("--cap 3", "was sent on LTE")
	s.asks("--cap 3", "kill 4380/0x4010")
	s.fails("--cap 3", "nothing that")

	s.cap("4", "Test", "Alert", "", english)
	s.cap("5", "Test", "Cancel", "4")
	s.asks("--cap 4 --serial 16", `4380/0x0010 en "Flood" ×60, 0 shapes`)
	s.asks("--cap 4 --serial 32", `4380/0x0020 en "Flood" ×60, 0 shapes`)
	s.refuses = "kill 4380/0x0010" // as yesterday's bench had it
	s.asks("--cap 5", "kill 4380/0x0010", "kill 4380/0x0020")

	s.cap("6", "Test", "Alert", "", english)
	s.cap("7", "Exercise", "Update", "6", english)
	s.cap("8", "Test", "Cancel", "6")
	s.cap("9", "Test", "Cancel", "6,2026-01-01T12:00:00+00:00 lab,7")
	s.refuses = "kill 4380"
	s.asks("--cap 6 --serial 48", `4380/0x0030 en "Flood" ×60, 0 shapes`)
	s.asks("--cap 7 --serial 48", "kill 4380/0x0030", `4381/0x0030 en "Flood" ×60, 0 shapes`)
	s.fails("--cap 8", "nothing that")
	s.asks("--cap 9", "kill 4381/0x0030")
}

func TestAnUpdateFailsOnlyIfItsAlertMayStillBeOnAir(t *testing.T) {
	s := sending{T: t, dir: t.TempDir()}
	s.cap("1", "Test", "Alert", "", english)
	s.cap("2", "Test", "Update", "1", english)
	s.file("x", "cbc send --cap 1 --serial 16\ncbc send --cap 2")
	run := func(code int, causes []cbsp.Cause, want string) {
		b := (&laxBSC{killFails: causes}).start(t)
		lab(t, code, []string{"scenario", "--timeout", "1m", "--bsc", b.address, filepath.Join(s.dir, "x")}, "WRITE-REPLACE 4380/0x0011", want)
	}
	run(0, []cbsp.Cause{cbsp.MessageReferenceNotIdentified}, "4380/0x0010 (Monthly test) was over already")
	run(1, []cbsp.Cause{cbsp.MessageReferenceNotIdentified, cbsp.BSCCapacityExceeded},
		"may still be on air, as the BSC answered KILL FAILURE; to stop it, use kill --type 4380 --serial 0x0010")
}

func TestAnUpdateThatCannotBeCodedKillsNothing(t *testing.T) {
	s := sending{T: t, dir: t.TempDir()}
	s.cap("1", "Test", "Alert", "", english)
	s.cap("2", "Test", "Update", "1", english)
	s.file("x", "cbc send --cap 1\ncbc send --cap 2 --cell 23-1,001-01-23-2")
	args := []string{"scenario", "--timeout", "1m", "--bsc", new(laxBSC).start(t).address, filepath.Join(s.dir, "x")}
	if out := lab(t, 2, args, "one form for all entries"); strings.Contains(out, "KILL") {
		t.Errorf("the alert was killed:\n%s", out)
	}
}

func TestAWriteThatGotNoAnswerMayBeOnAir(t *testing.T) {
	b := (&laxBSC{before: func(cbsp.Message) bool { return true }}).start(t)
	lab(t, 2, words(t, "cbc --timeout 1m --bsc %s send --serial 16", b.address), "To stop it: cbc kill --type 4380 --serial 0x0010")
}

func TestAnUpdateOrCancelEndsItsAlertWhereThatWasSent(t *testing.T) {
	t.Parallel()
	s, bsc, rnc := sending{T: t, dir: t.TempDir()}, rig.FreeAddress(), rig.FreeAddress()
	startAgent(t, fmt.Sprintf(`
gsm: {radio: virtual, cbc: {listen: %q}, cells: [{plmn: 001-01, lac: 23, ci: 1, extended_cbch: true}, {plmn: 001-01, lac: 23, ci: 2}]}
umts: {radio: virtual, cbc: {listen: %q}, cells: [{plmn: 001-01, lac: 23, sac: 1}, {plmn: 001-01, lac: 23, sac: 2}]}
virtual: {gsmtap: %q}`, bsc, rnc, rig.FreeAddress()))
	s.cap("1", "Test", "Alert", "", english)
	s.cap("2", "Test", "Update", "1", english)
	s.cap("3", "Test", "Cancel", "2")
	s.cap("4", "Test", "Cancel", "1,2026-01-01T12:00:00+00:00 lab,2")
	s.file("x", `
cbc send --cap 1 --serial 16
cbc send --cap 2 --cell 23-1 --extended
expect-not FAILURE
! cbc query --serial 16
expect-not broadcast
cbc send --cap 3

sabp send --cap 1 --serial 16 --sai 001-01-23-1
sabp send --cap 1 --serial 16 --sai 001-01-23-2
sabp send --cap 2 --sai 001-01-23-2
expect-not FAILURE
! sabp query --serial 16 --sai 001-01-23-1
sabp send --cap 3
! sabp query --serial 17 --sai 001-01-23-2

sabp send --cap 1 --serial 32
sabp kill
sabp send --cap 2
expect was over already
sabp send --cap 4
expect-not FAILURE`)
	lab(t, 0, []string{"scenario", "--timeout", "1m", "--bsc", bsc, "--rnc", rnc, filepath.Join(s.dir, "x")}, "PASS")
}

func TestCAPShapesHideTheAlertFromNobodyInItsArea(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.LTE}
	const other = "<area><polygon>0,0 0,1 1,1 0,0</polygon></area>"
	for shapes, infos := range map[int][][]string{
		0: {
			{english + circle + "<area><areaDesc>A county</areaDesc></area>"},
			{english + circle, english},
			{english + "<area><circle>1,2 0.0</circle></area>"},
		},
		1: {{english + circle, english + circle}, {english + "<area><polygon/><circle>1,2 3</circle></area>"}},
		2: {{english + circle + other}, {english + circle, english + other}},
	} {
		for _, infos := range infos {
			s.cap("a", "Test", "Alert", "", infos...)
			s.asks("--cap a --serial 16", fmt.Sprintf(`4380/0x0010 en "Flood" ×60, %d shapes`, shapes))
		}
	}
	s.cap("a", "Test", "Alert", "", english+"<area><polygon>0,0 0,1</polygon></area>")
	s.fails("--cap a", "needs 3 corners")
	s.asks("--cap a --serial 16 --no-shapes", `4380/0x0010 en "Flood" ×60, 0 shapes`)
	s.asks("--cap a --serial 16 --circle 1,2,300m", `4380/0x0010 en "Flood" ×60, 1 shapes`)
}

func TestOneLanguageRefusedDoesNotCostTheOthers(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.GSM, refuses: "4380"}
	asked, err := s.send("--serial 16 --language en --language es,fr Hello Hola Salut")
	want := "4380/0x0010 en \"Hello\" ×60, 0 shapes\n4393/0x0010 es \"Hola\" ×60, 0 shapes\n4393/0x0020 fr \"Salut\" ×60, 0 shapes"
	if asked != want || !errors.Is(err, scenario.ErrUnmet) {
		t.Errorf("%v, after\n%s", err, asked)
	}
}

func TestNothingIsSentAsWhatItIsNot(t *testing.T) {
	s := sending{T: t, dir: t.TempDir(), radio: handset.GSM}
	s.cap("a.cap", "Test", "Alert", "", english, spanish)
	s.cap("latin.cap", "Test", "Alert", "", "<description>d\xe9but</description>")
	var texts []string
	for n := range maxCAPMessages + 1 {
		texts = append(texts, fmt.Sprintf("<description>%d</description>", n))
	}
	s.cap("many.cap", "Test", "Alert", "", texts...)
	s.file("area.json", `{"type": "Polygon", "coordinates": []}`)
	s.file("a.rtf", `{\rtf1 Flood}`)
	for line, want := range map[string]string{
		"--file a.cap":     "send it with --cap",
		"--file latin.cap": "send it with --cap",
		"--file area.json": "--geojson",
		"--file a.rtf":     "save it as plain text",
		"a.cap":            "put --file or --cap before it",
		"--cap a.rtf":      "not a CAP alert",
		"--cap a.cap text": "not both",

		"--cap a.cap --cap a.cap":    "only once",
		"--cap a.cap --language de":  "only in en, es",
		"--cap a.cap --type tsunami": "one text at a time",
		"--cap many.cap":             "more than 128 different texts",
		"--real text":                "go with --cap",

		"--language en --language es Hello": "1 text for 2 languages",
		"--language en --language en Hi Ho": "given twice",
		"--file a.rtf --file a.rtf":         "2 texts for 0 languages",
		"--type geo-fencing":                "--trigger 4380/0x4010",
		"--type geo-fencing Hello":          "has no text",
		"--type test --trigger 4380/1":      "for --type geo-fencing",
		"--circle 1,2,3":                    "GSM carries no coordinates",
		"--coordinates ffff":                "claims 1023 octets",
		"--polygon '1,2 3,4'":               "needs 3 corners",
		"--circle '139.7,35.7 5'":           "the order is LAT,LON",
		"--max-wait 30s":                    "goes with a shape",
	} {
		s.fails(line, want)
	}
}

func TestTriggers(t *testing.T) {
	const shown = "Trigger of type 1 for 4370/0x04d2 (serial 1234)"
	lab(t, 0, words(t, "pages --type geo-fencing --hex 10c0111204d2 --dcs 1"), shown)
	lab(t, 0, words(t, "pages --trigger presidential/1234"), shown, "6 of 82 octets: 10c0111204d2")
	lab(t, 0, words(t, "pages --trigger 4370/1,4383/1 --shared-area"), "10 of 82 octets: 214011120001111f0001")
}

func TestCapturedContentsGoAsTheyAre(t *testing.T) {
	page := "54747a0e4acf416f373b0f0a83e8e539ddd568341a8d46" + strings.Repeat("a3d168341a8d46", 8) + "a3d100"
	lab(t, 0, words(t, "pages --hex 01%s12", page), "1 page, GSM 7-bit", " 1  This is only a test.\n", "18 of 82 octets: "+page)
	lab(t, 0, words(t, "pages --raw --hex 01%s12", page), "2 pages, 8-bit data")
	lab(t, 0, words(t, "pages --hex '40:10:11:1c:01:12 %s 4010111c0122 %[1]s'", page),
		"--type 4380 --serial 0x4010", "2 pages, GSM 7-bit, data coding scheme 0x01", " 2  This is only a test.\n")
}

func TestDirectionMarksArePrinted(t *testing.T) {
	const arabic = "\u200fتحذير\u061c \u200e112"
	lab(t, 0, []string{"pages", arabic + "\u202e"}, " 1  "+arabic+`\u202e`)
}
