//go:build interop

package oam

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

type params map[string]any

// A browser is one tab of headless Chromium, driven by the DevTools protocol.
type browser struct {
	*testing.T
	to, from *os.File
	replies  *bufio.Reader
	session  string
	calls    int
	// complaints are the page's exceptions, dialogs and breaches of its policy.
	complaints []string
}

func newBrowser(t *testing.T) *browser {
	itsInput, to, err := os.Pipe()
	must(t, err)
	defer itsInput.Close()
	from, itsOutput, err := os.Pipe()
	must(t, err)
	defer itsOutput.Close()
	// Not t.TempDir, which fails if a child of Chromium is still writing there.
	profile, err := os.MkdirTemp("", "tocsin-chromium")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(profile) })

	// Chromium's own sandbox does not start as root.
	cmd := exec.Command(rigtest.Tool(t, "chromium"), "--headless", "--no-sandbox", "--disable-gpu", "--hide-scrollbars",
		"--no-proxy-server", "--disable-background-networking", "--remote-debugging-pipe", "--user-data-dir="+profile)
	cmd.ExtraFiles = []*os.File{itsInput, itsOutput}
	background(t, cmd)

	b := &browser{T: t, to: to, from: from, replies: bufio.NewReader(from)}
	var ids struct{ TargetID, SessionID string }
	b.call("Target.createTarget", params{"url": "about:blank"}, &ids)
	b.call("Target.attachToTarget", params{"targetId": ids.TargetID, "flatten": true}, &ids)
	b.session = ids.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log"} {
		b.call(domain+".enable", params{}, nil)
	}
	return b
}

func (b *browser) call(method string, p params, result any) {
	b.Helper()
	b.calls++
	message := params{"id": b.calls, "method": method, "params": p}
	if b.session != "" {
		message["sessionId"] = b.session
	}
	request, err := json.Marshal(message)
	must(b, err)
	_, err = b.to.Write(append(request, 0))
	must(b, err)
	must(b, b.from.SetReadDeadline(time.Now().Add(rigtest.Patience)))
	for {
		line, err := b.replies.ReadBytes(0)
		must(b, err)
		var reply struct {
			ID            int
			Method        string
			Params        struct{ Entry struct{ Source string } }
			Result, Error json.RawMessage
		}
		must(b, json.Unmarshal(line[:len(line)-1], &reply))
		switch {
		case reply.Method == "Runtime.exceptionThrown", reply.Method == "Page.javascriptDialogOpening", reply.Params.Entry.Source == "security":
			b.complaints = append(b.complaints, string(line))
		case reply.Error != nil:
			b.Fatalf("%s: %s", method, reply.Error)
		case reply.ID == b.calls:
			if result != nil {
				must(b, json.Unmarshal(reply.Result, result))
			}
			return
		}
	}
}

// eval gives the value of an expression as a string.
func (b *browser) eval(expression string) string {
	b.Helper()
	var answer struct {
		Result struct{ Value, Description string }
	}
	b.call("Runtime.evaluate", params{"expression": "String(" + expression + ")"}, &answer)
	return answer.Result.Value + answer.Result.Description
}

func (b *browser) await(condition string) {
	b.Helper()
	defer func() {
		if b.Failed() {
			b.Logf("the page says:\n%s\n%s", b.eval("document.body.innerText"), b.complaints)
		}
	}()
	rigtest.Eventually(b, condition, func() bool { return b.eval("!!("+condition+")") == "true" })
}

func (b *browser) awaitText(selector, text string) {
	b.Helper()
	quoted, err := json.Marshal(text)
	must(b, err)
	b.await(`document.querySelector("` + selector + `")?.checkVisibility() && document.querySelector("` + selector + `").innerText.includes(` + string(quoted) + `)`)
}

// typeLine types into whatever has the focus, and presses Enter.
func (b *browser) typeLine(text string) {
	b.call("Input.insertText", params{"text": text}, nil)
	b.call("Input.dispatchKeyEvent", params{"type": "keyDown", "key": "Enter", "text": "\r"}, nil)
}

func (b *browser) emulate(width int, scheme string) {
	b.call("Emulation.setDeviceMetricsOverride", params{"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": false}, nil)
	b.call("Emulation.setEmulatedMedia", params{"features": []params{{"name": "prefers-color-scheme", "value": scheme}}}, nil)
}

func (b *browser) screenshot(path string) {
	var layout struct{ CSSContentSize params }
	b.call("Page.getLayoutMetrics", params{}, &layout)
	layout.CSSContentSize["scale"] = 1
	var shot struct{ Data []byte }
	b.call("Page.captureScreenshot", params{"captureBeyondViewport": true, "clip": layout.CSSContentSize}, &shot)
	must(b, os.WriteFile(path, shot.Data, 0o600))
}
