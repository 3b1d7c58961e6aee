package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/internal/wire/yamltext"
)

// TLS is one end's certificate and key, and for mutual TLS the authority that
// vouches for the other end.
type TLS struct {
	Cert, Key, CA string // files

	certificate tls.Certificate
	authority   *x509.CertPool
}

// TLSConfig is the server's, or nil for plain HTTP.
func (o OAM) TLSConfig() *tls.Config {
	if o.TLS == nil {
		return nil
	}
	return &tls.Config{Certificates: []tls.Certificate{o.TLS.certificate}}
}

// TLSConfig is for mutual TLS, as the server with Listen and as the client with
// Connect, where each link adds its CBC's name. It is nil for plain TCP.
func (c CBC) TLSConfig() *tls.Config {
	if c.TLS == nil {
		return nil
	}
	return &tls.Config{
		Certificates: []tls.Certificate{c.TLS.certificate},
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ClientCAs:    c.TLS.authority,
		RootCAs:      c.TLS.authority,
	}
}

const minToken, maxToken = 16, 512

// readToken reads a file that holds a bearer token. Its errors never quote it.
func readToken(path string) (string, error) {
	data, err := readFile(path)
	if err != nil {
		return "", err
	}
	token := strings.TrimSpace(yamltext.Decode(data))
	if len(token) < minToken || len(token) > maxToken || strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' || c > '~' }) {
		return "", fmt.Errorf("%s must hold one word of %d to %d ASCII characters; \"openssl rand -hex 16\" makes one", path, minToken, maxToken)
	}
	return token, nil
}

// loadTLS refuses no certificate for its dates: a board may boot with no clock.
func (r *reader) loadTLS(key string, t *TLS) {
	if t == nil {
		return
	}
	cert, private := r.readPEM(key+".cert", t.Cert, "CERTIFICATE"), r.readPEM(key+".key", t.Key, "PRIVATE KEY")
	r.noteExpiry(key+".cert", t.Cert, cert, firstEnd)
	if cert != nil && private != nil {
		var err error
		if t.certificate, err = tls.X509KeyPair(cert, private); err != nil {
			r.fault(key+".key", "%s does not go with %s: %v", t.Key, t.Cert, err)
		}
	}
	if ca := r.readPEM(key+".ca", t.CA, "CERTIFICATE"); ca != nil {
		r.noteExpiry(key+".ca", t.CA, ca, lastEnd)
		t.authority = x509.NewCertPool()
		if !t.authority.AppendCertsFromPEM(ca) {
			r.fault(key+".ca", "no certificate in %s can be read", t.CA)
		}
	}
}

func (r *reader) readPEM(key, path, block string) []byte {
	if path == "" {
		return nil
	}
	data, err := readFile(path)
	if err != nil {
		r.fault(key, "%v", err)
		return nil
	}
	text := yamltext.Decode(data)
	if !strings.Contains(text, block+"-----") {
		r.fault(key, "%s holds no %s in PEM form", path, strings.ToLower(block))
		return nil
	}
	return []byte(text)
}
