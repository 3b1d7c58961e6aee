package config

import (
	"crypto/tls"
	"encoding/binary"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/config/configtest"
)

const (
	token    = "0123456789abcdef-secret"
	withKeys = `oam: {listen: ":9480", token_file: token, tls: {cert: a.crt, key: a.key}}
gsm:
  cbc: {listen: 127.0.0.1, tls: {cert: a.crt, key: a.key, ca: b.crt}}
  cells: {plmn: 001-01, lac: 1, ci: 1}
`
)

func secretDir(t *testing.T) string {
	dir := t.TempDir()
	write(t, dir, "token", inUTF16("\ufeff"+token+"\r\n", binary.LittleEndian))
	for _, name := range []string{"a", "b", "stranger"} {
		configtest.Certificate(t, dir, name)
	}
	return dir
}

func loadIn(t *testing.T, dir, text string) *Config {
	t.Helper()
	c, err := Load(write(t, dir, "tocsin.yaml", text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestSecretsAreLoadedAndNotPrinted(t *testing.T) {
	dir := secretDir(t)
	c := loadIn(t, dir, withKeys)
	if c.OAM.Token != token || len(c.OAM.TLSConfig().Certificates) != 1 {
		t.Errorf("OAM is %+v", c.OAM)
	}
	if printed := c.String(); strings.Contains(printed, token) || strings.Contains(printed, "BEGIN") {
		t.Errorf("a secret is printed:\n%s", printed)
	}
	if d := diff(c, load(t, c.String())); d != "" {
		t.Errorf("loaded from another folder: %s", d)
	}

	write(t, dir, "token", token+"2")
	configtest.Certificate(t, dir, "b")
	if got := strings.Join(NeedsRestart(c, loadIn(t, dir, withKeys)), " "); got != "" {
		t.Errorf("with a new token and authority, NeedsRestart gives %q", got)
	}
}

func TestCBCNeedsCertificatesBothWays(t *testing.T) {
	dir := secretDir(t)
	server := loadIn(t, dir, withKeys).GSM.CBC.TLSConfig()
	for _, c := range []struct {
		cert, ca string
		ok       bool
	}{{"b", "a", true}, {"stranger", "a", false}, {"b", "stranger", false}} {
		client := loadIn(t, dir, strings.NewReplacer("listen: 127", "connect: 127", "a.crt", c.cert+".crt", "a.key", c.cert+".key", "b.crt", c.ca+".crt").Replace(withKeys))
		listener, err := tls.Listen("tcp", "127.0.0.1:0", server)
		if err != nil {
			t.Fatal(err)
		}
		go func() {
			if conn, err := listener.Accept(); err == nil {
				_, _ = io.WriteString(conn, "in")
				conn.Close()
			}
		}()
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		ours := client.GSM.CBC.TLSConfig()
		ours.ServerName = "127.0.0.1"
		got, err := io.ReadAll(tls.Client(conn, ours))
		if (string(got) == "in") != c.ok {
			t.Errorf("%+v: read %q, %v", c, got, err)
		}
		conn.Close()
		listener.Close()
	}
}

func TestBadSecrets(t *testing.T) {
	dir := secretDir(t)
	write(t, dir, "short", "hunter2")
	for _, c := range []struct{ from, to, want string }{
		{"token_file: token", "token_file: short", "1: oam.token_file: short must hold one word of 16 to 512"},
		{"token_file: token", "token_file: absent", "1: oam.token_file: open absent: no such file"},
		{"key: a.key}", "key: b.key}", "1: oam.tls.key: b.key does not go with a.crt"},
		{"key: a.key}", "key: a.crt}", "1: oam.tls.key: a.crt holds no private key in PEM form"},
		{", ca: b.crt", "", "3: gsm.cbc.tls.ca: missing"},
		{"tls: {cert: a.crt, key: a.key, ca: b.crt}", "tls: ", "3: gsm.cbc.tls.cert: missing"},
	} {
		got := strings.ReplaceAll(faultsOf(t, dir, strings.Replace(withKeys, c.from, c.to, 1)), dir+"/", "")
		if !strings.HasPrefix(got, c.want) || strings.Contains(got, "hunter2") {
			t.Errorf("with %q: %q, want %q", c.to, got, c.want)
		}
	}
}
