// Package configtest makes the files that a configuration may name.
package configtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Certificate writes NAME.crt and NAME.key in dir, for 127.0.0.1. The certificate
// is its own authority, and the pool trusts it alone.
func Certificate(t testing.TB, dir, name string) *x509.CertPool {
	t.Helper()
	return CertificateUntil(t, dir, name, time.Now().AddDate(1, 0, 0))
}

// CertificateUntil is Certificate with the given end.
func CertificateUntil(t testing.TB, dir, name string, end time.Time) *x509.CertPool {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(err)
	template := &x509.Certificate{NotAfter: end, IPAddresses: []net.IP{{127, 0, 0, 1}}}
	template.Subject.CommonName = name
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(err)

	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})
	must(os.WriteFile(filepath.Join(dir, name+".crt"), certPEM, 0o600))
	must(os.WriteFile(filepath.Join(dir, name+".key"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certPEM)
	return pool
}
