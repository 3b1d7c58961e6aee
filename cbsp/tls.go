package cbsp

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
)

// MutualTLS reads PEM files, and returns the settings for either end of a link
// on which both show a certificate that the given authority has signed.
func MutualTLS(certFile, keyFile, caFile string) (*tls.Config, error) {
	own, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("certificate %s with key %s: %w", certFile, keyFile, err)
	}
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return nil, fmt.Errorf("certificate authority: %w", err)
	}
	authority := x509.NewCertPool()
	if !authority.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("certificate authority: %s holds no PEM certificate", caFile)
	}
	return &tls.Config{
		Certificates: []tls.Certificate{own},
		RootCAs:      authority,
		ClientCAs:    authority,
		ClientAuth:   tls.RequireAndVerifyClientCert,
		MinVersion:   tls.VersionTLS12,
	}, nil
}

// SetTLS takes renewed certificates. Connections that are up stay up. With nil it
// does nothing, so that a link never falls back to plain TCP.
func (l *Link) SetTLS(c *tls.Config) {
	if c == nil {
		return
	}
	host, _, _ := net.SplitHostPort(l.config.Listen + l.config.Connect) // NewLink has checked it
	c = c.Clone()
	c.ServerName = cmp.Or(c.ServerName, host)
	l.tls.Store(c)
}

// String is the peer's address, after the name in its certificate if it has one.
func (p *Peer) String() string {
	if p.name == "" {
		return p.Addr().String()
	}
	return fmt.Sprintf("%s (%v)", p.name, p.Addr())
}

// nameIn is the first DNS name of the other end's certificate, or its common name.
func nameIn(s tls.ConnectionState) string {
	switch {
	case len(s.PeerCertificates) == 0:
		return ""
	case len(s.PeerCertificates[0].DNSNames) > 0:
		return s.PeerCertificates[0].DNSNames[0]
	default:
		return s.PeerCertificates[0].Subject.CommonName
	}
}
