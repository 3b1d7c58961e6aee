package agent

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/transport/local"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// startControl serves "tocsin silence". Nothing local can start a broadcast.
func (a *agent) startControl() {
	stateDir := a.settings.StateDir
	listener := local.Listen(stateDir, func(err error) { a.alarms.Set(report.ListenFailed, "the socket of tocsin silence", err) })
	a.spawn(func(ctx context.Context) error {
		local.Serve(ctx, listener, stateDir, a.silence)
		return nil
	})
}

func (a *agent) silence(user local.User, command string) (string, error) {
	verb, what, _ := strings.Cut(command, " ")
	if verb != "silence" {
		return "", fmt.Errorf("this agent does not know the command %q", command)
	}
	which, err := selection(what)
	if err != nil {
		return "", err
	}
	var answer strings.Builder
	var saved store.Ticket
	for _, t := range a.technologies {
		var ended []cbs.Reference
		ended, saved = t.Procedures().Silence("local "+user.String(), which)
		for _, ref := range ended {
			fmt.Fprintf(&answer, "ended %s %v (%s)\n", t.Procedures().Recorder.Technology, ref, text.Title(ref.ID))
		}
	}
	switch {
	case answer.Len() == 0 && what != "warnings" && what != "all":
		return "", fmt.Errorf("%s is not on air; tocsin status lists what is", what)
	case answer.Len() == 0:
		return "there was nothing to end\n", nil
	case !a.store.Wait(saved):
		return answer.String(), errors.New("but the disk is failing, so they may return if the agent restarts")
	default:
		return answer.String(), nil
	}
}

// selection reads "warnings", "all", ID or ID/SERIAL.
func selection(what string) (func(cbs.Reference) bool, error) {
	switch what {
	case "warnings":
		return func(ref cbs.Reference) bool { return ref.ID.Rank() != cbs.Ordinary }, nil
	case "all":
		return func(cbs.Reference) bool { return true }, nil
	}
	number, serial, exact := strings.Cut(what, "/")
	id, err := parseNumber(number)
	var n uint64
	if err == nil && exact {
		n, err = parseNumber(serial)
	}
	if err != nil {
		return nil, fmt.Errorf("%q names no message; give an identifier such as 4370, or one with its serial number such as 4370/0x3000", what)
	}
	return func(ref cbs.Reference) bool {
		return ref.ID == cbs.MessageID(id) && (!exact || ref.Serial == cbs.SerialNumber(n))
	}, nil
}

// parseNumber reads as the configuration does: a leading zero does not mean octal.
func parseNumber(s string) (uint64, error) {
	if hex, ok := strings.CutPrefix(strings.ToLower(s), "0x"); ok {
		return strconv.ParseUint(hex, 16, 16)
	}
	return strconv.ParseUint(s, 10, 16)
}
