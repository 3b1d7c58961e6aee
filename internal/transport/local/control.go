package local

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/transport/backoff"
)

// The control socket takes one line, and answers with "ok" or "error" on a line,
// and then text for a person.
const (
	control    = "control"
	maxCommand = 256
	maxAnswer  = 1 << 20
	patience   = 10 * time.Second
)

// A Handler carries out a trusted user's command.
type Handler func(user User, command string) (answer string, err error)

// Listen binds the control socket, as backoff.Listen does.
func Listen(stateDir string, report func(error)) net.Listener {
	return backoff.Listen(Name(control, stateDir), report)
}

// Serve answers commands, one at a time, until ctx ends.
func Serve(ctx context.Context, listener net.Listener, stateDir string, handle Handler) {
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	for conn := range backoff.Accept(listener, func(error) {}) {
		_ = conn.SetDeadline(time.Now().Add(patience)) // Read reports a closed socket
		if answer, err := serve(conn, stateDir, handle); err != nil {
			fmt.Fprintf(conn, "error\n%s%v", answer, err)
		} else {
			fmt.Fprintf(conn, "ok\n%s", answer)
		}
		conn.Close()
	}
}

func serve(conn net.Conn, stateDir string, handle Handler) (string, error) {
	user, err := Trust(conn, stateDir)
	if err != nil {
		return "", err // before any read, so that a stranger holds nobody up
	}
	command, err := bufio.NewReader(io.LimitReader(conn, maxCommand)).ReadString('\n')
	if err != nil {
		return "", err
	}
	return handle(user, strings.TrimSpace(command))
}

// Ask has the agent of a state folder carry out a command.
func Ask(stateDir, command string) (answer string, err error) {
	conn, err := net.DialTimeout("unix", Name(control, stateDir), patience)
	if err != nil {
		return "", fmt.Errorf("no agent is running with the state_dir %s: %w", stateDir, err)
	}
	defer conn.Close()
	if _, err := Trust(conn, stateDir); err != nil {
		return "", fmt.Errorf("the socket is not the agent's: %w", err)
	}
	_ = conn.SetDeadline(time.Now().Add(patience)) // Read reports a closed socket
	fmt.Fprintln(conn, command)                    // a refusal may have come already
	reply, err := io.ReadAll(io.LimitReader(conn, maxAnswer))
	switch verdict, text, _ := strings.Cut(string(reply), "\n"); verdict {
	case "ok":
		return text, nil
	case "error":
		return "", errors.New(text)
	default:
		return "", errors.Join(errors.New("the agent did not answer"), err)
	}
}
