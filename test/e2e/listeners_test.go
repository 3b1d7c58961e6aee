package e2e

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/config/configtest"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// runAgent starts an agent that may never answer on HTTP.
func (b *site) runAgent(config string) (agent *exec.Cmd, log func() string) {
	file, err := os.CreateTemp(b.TempDir(), "")
	b.must(err)
	defer file.Close()
	agent = exec.CommandContext(b.Context(), rigtest.Binary(b, "tocsin"), "run", "--config", config)
	agent.Stderr = file
	b.must(agent.Start())
	log = func() string { text, _ := os.ReadFile(file.Name()); return string(text) }
	b.Cleanup(func() {
		if _ = agent.Wait(); b.Failed() {
			b.Log(log())
		}
	})
	return agent, log
}

func TestTheAirNeedsNoListener(t *testing.T) {
	t.Parallel()
	b := newSite(t, 50)
	b.start()
	b.warn(flood)
	b.must(b.agent.Stop())

	var squatters []net.Listener
	for _, address := range []string{b.agent.OAM, b.cbsp} {
		l, err := net.Listen("tcp", address)
		b.must(err)
		defer l.Close()
		squatters = append(squatters, l)
	}
	_, log := b.runAgent(b.agent.ConfigPath())
	rigtest.Eventually(t, "an alarm for each", func() bool { return strings.Count(log(), "alarm=listen_failed") == 2 })
	b.awaitAir(flood)

	squatters[0].Close()
	rigtest.Eventually(t, "the HTTP server", func() bool { _, err := b.agent.Get(t.Context(), "/healthz"); return err == nil })
	if text := b.awaitAlarm(report.ListenFailed, true); !strings.Contains(text, b.cbsp) {
		t.Errorf("the alarm says %q", text)
	}
	b.acceptENB()
	rigtest.Eventually(t, "the want of a CBC alone to be critical", func() bool {
		critical := slices.DeleteFunc(get[report.Alarms](b, "/api/v1/alarms").Standing, func(a report.Alarm) bool { return a.Severity != report.Critical })
		return len(critical) == 1 && critical[0].Kind == report.CoreUnreachable && critical[0].Object == "gsm"
	})

	squatters[1].Close()
	b.awaitAlarm(report.ListenFailed, false)
	b.dialCBC()
	b.do(gsmKill(flood))
	b.awaitAlarm(report.CoreUnreachable, false)
}

func TestSIGHUPRenewsCertificatesAndTheToken(t *testing.T) {
	t.Parallel()
	const oldToken, newToken = "0123456789abcdef", "fedcba9876543210"
	b := newSite(t, 50)
	dir := b.options.Dir
	in := func(name string) string { return filepath.Join(dir, name) }
	configtest.Certificate(t, dir, "centre")
	configtest.CertificateUntil(t, dir, "cell", time.Now().Add(-time.Hour))
	b.must(os.WriteFile(in("token"), []byte(oldToken), 0o600))
	b.must(os.WriteFile(in("site.yaml"), fmt.Appendf(nil, `
state_dir: state
oam: {listen: %q, token_file: token, tls: {cert: cell.crt, key: cell.key}}
gsm: {cbc: {listen: %q, tls: {cert: cell.crt, key: cell.key, ca: centre.crt}}, cells: [{plmn: 001-01, lac: 23, ci: 1}]}
virtual: {gsmtap: %q}`, b.options.OAM, b.cbsp, b.air.LocalAddr()), 0o600))

	if out, err := exec.Command(rigtest.Binary(t, "tocsin"), "check", "--config", in("site.yaml")).CombinedOutput(); err != nil || !strings.Contains(string(out), "warning: oam.tls.cert: "+in("cell.crt")+" expired on") {
		t.Errorf("check: %v\n%s", err, out)
	}
	if out := refused(t, "selftest", "--config", in("site.yaml")); !strings.Contains(out, "FAIL  certificate") {
		t.Error(out)
	}
	agent, log := b.runAgent(in("site.yaml"))
	alarms := func(change string) (n int) {
		for line := range strings.Lines(log()) {
			if strings.Contains(line, "alarm "+change) && strings.Contains(line, "certificate_expiring") {
				n++
			}
		}
		return n
	}
	rigtest.Eventually(t, "both alarms", func() bool { return alarms("raised") == 2 })
	if !strings.Contains(log(), "the radio is virtual") {
		t.Error("the log does not say that nothing is transmitted")
	}

	renewed := configtest.Certificate(t, dir, "cell")
	b.must(os.WriteFile(in("token"), []byte(newToken), 0o600))
	b.must(agent.Process.Signal(syscall.SIGHUP))
	rigtest.Eventually(t, "both to clear", func() bool { return alarms("cleared") == 2 })
	for token, want := range map[string]int{oldToken: http.StatusUnauthorized, newToken: http.StatusOK} {
		if got := b.statusOverTLS(renewed, token); got != want {
			t.Errorf("the token %s gets %d", token, got)
		}
	}

	identity, err := cbsp.MutualTLS(in("centre.crt"), in("centre.key"), in("cell.crt"))
	b.must(err)
	identity.ServerName = "127.0.0.1"
	b.cbc = patiently(b, func(ctx context.Context) (*cbc.Conn, error) { return cbc.Dial(ctx, b.cbsp, cbc.Options{TLS: identity}) })
	defer b.cbc.Close()
	b.do(gsmWrite(flood, 3, 0))
	rigtest.Eventually(t, "the trail to name the CBC", func() bool {
		trail, _ := os.ReadFile(in("state/events"))
		return strings.Contains(string(trail), "centre (127.0.0.1:")
	})
}

func (b *site) statusOverTLS(trusted *x509.CertPool, token string) int {
	request, err := http.NewRequestWithContext(b.Context(), http.MethodGet, "https://"+b.options.OAM+"/api/v1/status", nil)
	b.must(err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := (&http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, DisableKeepAlives: true}).RoundTrip(request)
	b.must(err)
	defer response.Body.Close()
	return response.StatusCode
}
