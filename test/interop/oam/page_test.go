//go:build interop

package oam

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/report"
)

func openPage(t *testing.T) *browser {
	b := newBrowser(t)
	b.call("Page.navigate", params{"url": "http://" + oamAddress}, nil)
	b.awaitText("#login", "asks for its token")
	t.Cleanup(func() {
		if len(b.complaints) > 0 {
			t.Errorf("the browser complained:\n%s", strings.Join(b.complaints, "\n"))
		}
	})
	return b
}

// look checks that nothing sticks out sideways, at each width and in each colour
// scheme. If TOCSIN_SCREENSHOTS names a folder, it saves pictures there.
func (b *browser) look(name string) {
	for _, width := range []int{1200, 360} {
		for _, scheme := range []string{"light", "dark"} {
			b.emulate(width, scheme)
			b.await(fmt.Sprintf("innerWidth == %d && document.documentElement.scrollWidth <= innerWidth", width))
			if dir := os.Getenv("TOCSIN_SCREENSHOTS"); dir != "" {
				b.screenshot(filepath.Join(dir, fmt.Sprintf("%s-%d-%s.png", name, width, scheme)))
			}
		}
	}
}

func TestPageFollowsTheAgent(t *testing.T) {
	if !enter(t) {
		return
	}
	s, b := newSite(t, 10), openPage(t)
	b.typeLine("not-the-token")
	b.awaitText("#refused", "refused")
	b.look("login")
	b.typeLine(token)
	b.awaitText("#warnings", "Nothing is being broadcast.")
	b.awaitText("#alarms", secondMME)
	s.nameSecondMME("mme-south")
	b.awaitText("#links", "mme-south")
	b.awaitText("#alarms", "No alarm stands.")

	_, err := s.cbc.Do(s.ctx, &cbsp.SetDRX{Cells: allCells, Channel: cbs.Extended, SchedulePeriod: new(uint8(8))})
	must(t, err)
	s.send(warning{Reference: cbs.Reference{ID: 4380, Serial: 0x4010}, slots: 8, seconds: 2, language: "en",
		text: "This is a test of the public warning system. In a real emergency, this message would say what to do. No action is needed."})
	s.send(warning{Reference: cbs.Reference{ID: 4355, Serial: 0x4020}, slots: 4, seconds: 2, count: 200, language: "ja",
		text: "これは訓練です。強い揺れに備えてください。", primary: new(cbs.TestWarning | cbs.Popup)})
	b.awaitText("#warnings", "強い揺れ")
	b.awaitText("#warnings", "primary notification")
	s.send(warning{Reference: cbs.Reference{ID: 4396, Serial: 0x4030}, slots: 16, seconds: 4, language: "en", text: "Boil tap water before you drink it."})
	b.await(`[...document.querySelectorAll(".broadcast")].map((card) => card.dataset.gravity).join() == "advisory,test,test"`)
	b.awaitText("#site", "pier-7")
	b.awaitText("#banner", "nothing is transmitted on GSM or LTE")
	b.awaitText("#cells", "DRX period of 8 slots")
	b.await(`document.querySelector("#cells .timeline").querySelectorAll(".message").length >= 24`)
	b.look("page")

	b.call("Page.reload", params{}, nil)
	b.awaitText("#state", "Ready")
	s.cbc.Close()
	b.awaitText("#banner", "gsm has no link")
	must(t, s.agent.Stop())
	b.awaitText("#banner", "The agent does not answer")
	b.look("lost")
}

func TestPeersTextStaysText(t *testing.T) {
	if !enter(t) {
		return
	}
	const (
		markup  = `<script>alert(1)</script><img src=x onerror=alert(2)>`
		hostile = markup + "\x1b[2J\u009b31m\u202e\nALARM"
		shown   = markup + `\x1b[2J\u009b31m\u202e`
	)
	s, b := newSite(t, 1), openPage(t)
	s.nameSecondMME(markup + "\x1b[2J\n")
	s.send(warning{Reference: cbs.Reference{ID: 4380, Serial: 0x4010}, slots: 100, seconds: 10, text: hostile + strings.Repeat("W", 200)})
	b.typeLine(token)
	b.awaitText("#warnings", shown)
	b.awaitText("#links", markup)
	if got := b.eval(`document.querySelectorAll("main script, main img").length`); got != "0" {
		t.Errorf("the text became %s elements", got)
	}
	b.look("hostile")

	terminal, asJSON, log := s.status(), s.status("--json"), s.agent.Log()
	for name, out := range map[string]string{"tocsin status": terminal, "tocsin status --json": asJSON, "the log": log, "the page": b.eval("document.body.innerText")} {
		if strings.ContainsFunc(out, func(c rune) bool { return c != '\n' && !unicode.IsGraphic(c) }) || !strings.Contains(out, "onerror=alert(2)") {
			t.Errorf("%s does not show the text as text: %q", name, out)
		}
	}
	if !strings.Contains(terminal, "  | "+shown+"\n  | ALARM") {
		t.Errorf("tocsin status does not set the text apart:\n%s", terminal)
	}
	var status report.Status
	must(t, json.Unmarshal([]byte(asJSON), &status))
	if !slices.ContainsFunc(status.Broadcasts, func(b report.Broadcast) bool { return strings.HasPrefix(b.Text, hostile) }) {
		t.Errorf("the JSON does not have the very text:\n%s", asJSON)
	}
	t.Log(terminal)
}
