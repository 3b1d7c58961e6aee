package capfile

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
)

const sample = `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>1</identifier><sender>lab</sender>
<status>Actual</status><msgType>Alert</msgType>
<info><severity>Severe</severity><urgency>Immediate</urgency><certainty>Likely</certainty>
<description>Flood</description></info></alert>`

// edited is the sample with pairs of old and new text.
func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }

func read(t *testing.T, file string) (*Alert, Info) {
	t.Helper()
	a, err := Read(strings.NewReader(file))
	if err != nil {
		t.Fatalf("%v in %q", err, file)
	}
	return a, a.Infos[0]
}

func parameter(name, value string) string {
	return "<parameter><valueName>" + name + "</valueName><value>" + value + "</value></parameter>"
}

func TestIdentifiers(t *testing.T) {
	// The rows of TS 23.041 9.4.1.2.2, and one step below each.
	for values, want := range map[string]cbs.MessageID{
		"Extreme Immediate Observed": 4371, "Extreme Immediate Likely": 4372, "Extreme Expected Observed": 4373, "Extreme Expected Likely": 4374,
		"Severe Immediate Observed": 4375, "Severe Immediate Likely": 4376, "Severe Expected Observed": 4377, "Severe Expected Likely": 4378,
		"Moderate Immediate Observed": 4396, "Extreme Future Observed": 4396, "Extreme Immediate Possible": 4396,
	} {
		v := strings.Fields(values)
		a, info := read(t, edited("Severe", v[0], "Immediate", v[1], "Likely", v[2]))
		if got, _ := a.ID(info); got != want {
			t.Errorf("%s gave %d; want %d", values, got, want)
		}
	}
	for file, want := range map[string]cbs.MessageID{
		edited("Actual", "Test"): 4380, edited("Actual", " exercise "): 4381, edited("Likely", "Very Likely", "1.2", "1.1"): 4376,
		edited("</info>", parameter("WEAHandling", "WEA Test")+"</info>"):                       4398,
		edited("</info>", parameter("WEAHandling", "Presidential")+"</info>", "Actual", "Test"): 4380,
	} {
		a, info := read(t, file)
		if got, _ := a.ID(info); got != want {
			t.Errorf("%s gave %d; want %d", file, got, want)
		}
	}
}

func TestTexts(t *testing.T) {
	for fields, want := range map[string]string{
		"<description>\n  A &amp; B\r\n\n  <![CDATA[<C>]]><!-- no -->&#233; </description>":                "A & B\n\n<C>é",
		"<instruction>Run</instruction><description>Flood</description><headline>River</headline>":         "River\nFlood\nRun",
		"<headline>Flood</headline><description>Flood at noon</description>":                               "Flood at noon",
		"<description>Long</description>" + parameter("CMAMtext", "90") + parameter("CMAMlongtext", "360"): "360",
		`<description>Ours</description><description xmlns="urn:other">Theirs</description>`:               "Ours",
	} {
		_, info := read(t, edited("<description>Flood</description>", fields))
		if texts, err := info.Texts(nil); err != nil || texts[0].Text != want {
			t.Errorf("%s gave %q, %v; want %q", fields, texts, err, want)
		}
	}
	for written, want := range map[string]string{"": "en", "fr-CA": "fr", "PT_br": "pt", "deu": "de", "haw": "haw"} {
		if _, info := read(t, edited("<info>", "<info><language>"+written+"</language>")); info.Language != want {
			t.Errorf("language %q gave %q; want %q", written, info.Language, want)
		}
	}
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		declared, text string
		saved          encoding.Encoding
	}{
		{"ISO-8859-1", "crue à l’est", charmap.Windows1252},
		{"windows-1251", "Паводок", charmap.Windows1251},
		{"IBM850", "déjà", charmap.CodePage850},
		{"Shift_JIS", "津波", japanese.ShiftJIS},
		{"ISO-2022-JP", "津波", japanese.ISO2022JP},
		{"UTF-16", "津波", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		{"UTF-32", "津波", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
		// An editor saves a file anew, and leaves its first line.
		{"UTF-8", "津波", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"ISO-8859-1", "déjà", unicode.UTF8BOM},
		{"utf-16", "déjà", unicode.UTF8},
	} {
		file, err := c.saved.NewEncoder().String(fmt.Sprintf("<?xml version='1.0' encoding = '%s'?>%s", c.declared, edited("Flood", c.text)))
		if _, info := read(t, file); err != nil || info.fields["description"] != c.text {
			t.Errorf("%s saved as %v gave %q, %v", c.declared, c.saved, info.fields["description"], err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	declaring := func(name string) string { return `<?xml version="1.0" encoding="` + name + `"?>` }
	for want, file := range map[string]string{
		"entities are never read":        `<!DOCTYPE alert [<!ENTITY x SYSTEM "x.txt">]>` + edited("Flood", "&x;"),
		"invalid character entity":       edited("Flood", "&nbsp;"),
		"larger than 8 MiB":              sample + strings.Repeat(" ", MaxFile),
		"nested more than 32 deep":       strings.Repeat("<a>", 40),
		"line 4: it has more than":       edited("</info>", strings.Repeat("<a/>", maxElements)+"</info>"),
		"line 4 is not valid UTF-8":      edited("Flood", "d\xe9but"),
		"line 4 is not valid Shift_JIS":  declaring("Shift_JIS") + edited("Flood", "\x81 "),
		"seems to be saved as UTF-8":     declaring("ISO-8859-1") + edited("Flood", "début"),
		`"klingon", is unknown`:          declaring("klingon") + sample,
		"unexpected EOF":                 strings.TrimSuffix(sample, "</alert>"),
		"a second document":              sample + sample,
		"it is a <feed>":                 "<feed>" + sample + "</feed>",
		"its namespace is":               edited("1.2", "1.0"),
		"line 2: there is a second":      edited("<msgType>", "<status>Test</status><msgType>"),
		"has no <status>":                edited("<status>Actual</status>", ""),
		`line 3: <severity> is "Grave"`:  edited("Severe", "Grave"),
		"holds the element <br>":         edited("Flood", "Do not<br/>stay"),
		"want a time with its zone":      edited("</info>", "<expires>2030-01-01T12:00:00</expires></info>"),
		"is not for broadcast":           edited(">Alert<", ">Ack<"),
		"names nothing to stop":          edited(">Alert<", ">Cancel<"),
		"list of sender,identifier,sent": edited(">Alert</msgType>", ">Update</msgType><references>1</references>"),
	} {
		if _, err := Read(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

func TestCommandsSideBySideLoseNoHistory(t *testing.T) {
	file, first := filepath.Join(t.TempDir(), "cache", "cap.json"), Name{"lab", "1"}
	var commands sync.WaitGroup
	for serial := range cbs.SerialNumber(16) {
		commands.Go(func() {
			if err := (&History{File: file}).Add(first, session.Sent{Radio: handset.LTE, Reference: cbs.Reference{Serial: serial}}); err != nil {
				t.Error(err)
			}
		})
	}
	commands.Wait()
	for _, c := range []struct {
		cancel Alert
		want   int
	}{
		{Alert{References: []Name{first}}, 16},
		{Alert{Name: Name{Sender: "lab"}, References: []Name{{"LAB", "1"}}}, 16},
		{Alert{Name: Name{Sender: "other"}, References: []Name{{"other", "1"}, {"lab", "2"}}}, 0},
	} {
		if found, err := (&History{File: file}).EndedBy(&c.cancel, handset.LTE); err != nil || len(found) != c.want {
			t.Errorf("%v found %d messages, %v; want %d", c.cancel.References, len(found), err, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(edited("</info>", "<expires>2030-01-01T12:00:00-00:00</expires><area><polygon>1,1 2,2 1,3</polygon><circle>1,1 2</circle></area></info>"))
	f.Add(`<?xml version="1.0" encoding="EUC-KR"?>` + edited(">Alert</msgType>", ">Update</msgType><references>a,b,c</references>"))
	f.Add(edited("Actual", "Test", "</info>", parameter("WEAHandling", "Amber")+"<language>es</language></info>"))
	f.Fuzz(func(t *testing.T, file string) {
		a, err := Read(strings.NewReader(file))
		if err != nil {
			return
		}
		for _, info := range a.Infos {
			if id, _ := a.ID(info); a.IsDrill() && id.Rank() != cbs.Test {
				t.Errorf("a drill got %d", id)
			}
			if texts, err := info.Texts(nil); err == nil && texts[0].Text == "" {
				t.Error("the text is empty")
			}
			shapes, _, _ := info.Shapes()
			for _, s := range shapes {
				if err := s.Check(); err != nil {
					t.Error(err)
				}
			}
		}
	})
}
