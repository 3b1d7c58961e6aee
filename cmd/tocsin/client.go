package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/wire/text"
)

const (
	defaultOAMPort = "9480"
	answerTimeout  = 20 * time.Second
	maxAnswer      = 64 << 20
)

const whichAgent = `The agent is the one at ADDRESS, which is HOST:PORT or a URL. Without that, the
configuration file gives the address, the token and the certificate.`

// agentFlags gives a command the flags that name an agent, and returns a function
// that finds it.
func agentFlags(cmd *cobra.Command) func() (*oamClient, error) {
	var path, tokenFile, caFile string
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.Flags().StringVarP(&path, "config", "c", config.DefaultPath, "the agent's configuration `FILE`")
	cmd.Flags().StringVar(&tokenFile, "token-file", "", "a `FILE` that holds the bearer token")
	cmd.Flags().StringVar(&caFile, "ca", "", "a PEM `FILE` of the authority behind an https ADDRESS")
	return func() (*oamClient, error) {
		c, err := findAgent(cmd.Flags().Args(), path, cmd.Flags().Changed("config"))
		if err == nil {
			err = c.loadCredentials(tokenFile, caFile)
		}
		return c, err
	}
}

// An oamClient asks one agent. It does without http.Client, whose proxies,
// redirects and pools would only add to the size of the binary.
type oamClient struct {
	address string
	token   string
	tls     *tls.Config // nil for plain HTTP
}

func findAgent(args []string, path string, pathGiven bool) (*oamClient, error) {
	if len(args) > 0 && pathGiven {
		return nil, errors.New("give an ADDRESS or --config, not both")
	}
	if len(args) > 0 {
		return clientAt(args[0])
	}
	settings, err := config.Load(path)
	if errors.Is(err, os.ErrNotExist) && !pathGiven {
		return clientAt("127.0.0.1")
	} else if err != nil {
		return nil, err
	}
	listen := settings.OAM.Listen
	if listen.Addr().IsUnspecified() {
		listen = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), listen.Port())
	}
	c := &oamClient{address: listen.String(), token: settings.OAM.Token}
	if server := settings.OAM.TLSConfig(); server != nil {
		c.tls = trustOnly(server.Certificates[0].Certificate[0])
	}
	return c, nil
}

// trustOnly accepts the one certificate, whose names need not include loopback.
func trustOnly(certificate []byte) *tls.Config {
	return &tls.Config{
		InsecureSkipVerify: true,
		VerifyConnection: func(s tls.ConnectionState) error {
			if !bytes.Equal(s.PeerCertificates[0].Raw, certificate) {
				return errors.New("its certificate is not the one in oam.tls.cert; if that has changed, send the agent SIGHUP")
			}
			return nil
		},
	}
}

func clientAt(address string) (*oamClient, error) {
	rest, secure := strings.CutPrefix(address, "https://")
	rest = strings.TrimSuffix(strings.TrimPrefix(rest, "http://"), "/")
	if rest == "" || strings.ContainsAny(rest, "/@?# ") {
		return nil, fmt.Errorf("%q is not HOST:PORT, http://HOST:PORT or https://HOST:PORT; a configuration file goes after --config", address)
	}
	host, port, err := net.SplitHostPort(rest)
	if err != nil {
		host, port = strings.Trim(rest, "[]"), defaultOAMPort
	}
	c := &oamClient{address: net.JoinHostPort(host, port)}
	if secure {
		c.tls = &tls.Config{ServerName: host}
	}
	return c, nil
}

func (c *oamClient) loadCredentials(tokenFile, caFile string) error {
	if tokenFile != "" {
		f, err := os.Open(tokenFile)
		if err != nil {
			return fmt.Errorf("--token-file: %w", err)
		}
		defer f.Close()
		if c.token, err = text.Read(f); err != nil {
			return fmt.Errorf("--token-file: %w", err)
		}
	}
	if caFile == "" {
		return nil
	}
	if c.tls == nil {
		return errors.New("--ca is for an ADDRESS that starts with https://")
	}
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return fmt.Errorf("--ca: %w", err)
	}
	if c.tls.RootCAs = x509.NewCertPool(); !c.tls.RootCAs.AppendCertsFromPEM(pem) {
		return fmt.Errorf("--ca: %s holds no certificate in PEM form", caFile)
	}
	return nil
}

// get decodes a document into v, and returns it too.
func (c *oamClient) get(ctx context.Context, path string, v any) ([]byte, error) {
	body, err := c.fetch(ctx, path)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(body, v); err != nil {
		return nil, fmt.Errorf("what answers at %s is not a Tocsin agent: %s", c.address, text.Printable(err.Error()))
	}
	return body, nil
}

func (c *oamClient) fetch(ctx context.Context, path string) ([]byte, error) {
	code, body, err := c.exchange(ctx, path)
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return nil, fmt.Errorf("the agent at %s answers with more than %d MiB; fetch %s with an HTTP client", c.address, maxAnswer>>20, path)
	case err != nil:
		return nil, fmt.Errorf("no agent answers at %s: %s", c.address, text.Printable(err.Error()))
	case code == http.StatusUnauthorized && c.token == "":
		return nil, fmt.Errorf("the agent at %s asks for its token; give --token-file or --config", c.address)
	case code == http.StatusUnauthorized:
		return nil, fmt.Errorf("the agent at %s refused the token", c.address)
	case code != http.StatusOK:
		return nil, fmt.Errorf("%s answered %s with %d: %.200q", c.address, path, code, body)
	}
	return body, nil
}

func (c *oamClient) exchange(ctx context.Context, path string) (code int, body []byte, err error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", c.address)
	if err != nil {
		return 0, nil, err
	}
	defer conn.Close()
	deadline, _ := ctx.Deadline()
	if err := conn.SetDeadline(deadline); err != nil {
		return 0, nil, err
	}
	if c.tls != nil {
		conn = tls.Client(conn, c.tls)
	}
	request := fmt.Sprintf("GET %s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n", path, c.address)
	if c.token != "" {
		request += "Authorization: Bearer " + text.Printable(strings.TrimSpace(c.token)) + "\r\n"
	}
	if _, err := io.WriteString(conn, request+"\r\n"); err != nil {
		return 0, nil, err
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(http.MaxBytesReader(nil, response.Body, maxAnswer))
	return response.StatusCode, bytes.TrimSpace(body), err
}
