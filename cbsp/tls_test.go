package cbsp

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// newIdentity makes a certificate for 127.0.0.1 that is its own authority.
func newIdentity(t *testing.T) *tls.Config {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	public, private, err := ed25519.GenerateKey(nil)
	must(err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(err)
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	must(os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600))
	must(os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))

	if _, err := MutualTLS(certFile, keyFile, keyFile); err == nil || !strings.Contains(err.Error(), "holds no PEM certificate") {
		t.Errorf("a key as the authority: %v", err)
	}
	config, err := MutualTLS(certFile, keyFile, certFile)
	must(err)
	return config
}

func TestTLSListenerAdmitsOnlySignedCertificates(t *testing.T) {
	ours := newIdentity(t)
	h := newBSC(t, LinkConfig{Listen: "127.0.0.1:0", TLS: ours}).run()
	dial := func(certificates []tls.Certificate) centre {
		config := &tls.Config{ServerName: "127.0.0.1", RootCAs: ours.RootCAs, Certificates: certificates}
		return newCentre(t, tls.Client(h.dial(), config), nil)
	}
	dial(nil).expectClosed()
	dial(newIdentity(t).Certificates).expectClosed()
	plain := h.dial()
	plain.send(octetsOf(&Reset{all}))
	_, _ = io.Copy(io.Discard, plain)
	if s := h.Status(); s.Connects > 0 || len(h.calls) > 0 {
		t.Errorf("a stranger got in: %+v", s)
	}

	c := dial(ours.Certificates)
	c.expect(greeting)
	c.ping()
}

func TestTLSConnectorChecksTheCBC(t *testing.T) {
	ours := newIdentity(t)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	newBSC(t, LinkConfig{Connect: l.Addr().String(), TLS: ours}).run()

	conn, err := l.Accept()
	newCentre(t, tls.Server(conn, &tls.Config{Certificates: newIdentity(t).Certificates}), err).expectClosed()
	conn, err = l.Accept()
	newCentre(t, tls.Server(conn, ours), err).expect(greeting)
}
