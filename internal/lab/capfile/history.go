package capfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
)

// maxHistory is how many messages are remembered. Past it the oldest goes.
const maxHistory = 1024

// History knows which messages each alert became, for a later Update or Cancel.
type History struct {
	File string // if set, carries it from one run to the next

	entries []entry
}

type entry struct {
	Alert    Name
	Sent     session.Sent
	Followed bool `json:",omitempty"`
}

func (e entry) is(m session.Sent) bool {
	return e.Sent.Radio == m.Radio && e.Sent.Reference == m.Reference &&
		e.Sent.Channel == m.Channel && slices.Equal(e.Sent.Cells, m.Cells) && slices.Equal(e.Sent.Areas, m.Areas)
}

// EndedBy returns the messages on one radio that an Update or a Cancel refers to. Some
// senders name themselves differently in a reference.
func (h *History) EndedBy(a *Alert, radio handset.Radio) (found []session.Sent, err error) {
	if err := h.load(); err != nil {
		return nil, err
	}
	for _, e := range h.entries {
		if e.Sent.Radio == radio && slices.ContainsFunc(a.References, func(r Name) bool {
			return r == e.Alert || Name{a.Sender, r.Identifier} == e.Alert
		}) {
			found = append(found, e.Sent)
		}
	}
	return found, nil
}

// Add notes a message that may be on air.
func (h *History) Add(alert Name, m session.Sent) error {
	return h.change(func() {
		h.drop(m)
		h.entries = append(h.entries[max(0, len(h.entries)-maxHistory+1):], entry{Alert: alert, Sent: m})
	})
}

// Forget drops a message that is over.
func (h *History) Forget(m session.Sent) error { return h.change(func() { h.drop(m) }) }

// Follow notes that a message has a later version. It is kept, as it could not be killed.
func (h *History) Follow(m session.Sent) error {
	return h.change(func() {
		if i := slices.IndexFunc(h.entries, func(e entry) bool { return e.is(m) }); i >= 0 {
			h.entries[i].Followed = true
		}
	})
}

// IsFollowed reports whether a message that EndedBy returned has a later version.
func (h *History) IsFollowed(m session.Sent) bool {
	return slices.ContainsFunc(h.entries, func(e entry) bool { return e.Followed && e.is(m) })
}

func (h *History) drop(m session.Sent) {
	h.entries = slices.DeleteFunc(h.entries, func(e entry) bool { return e.is(m) })
}

func (h *History) load() error {
	data, err := os.ReadFile(h.File)
	if h.File == "" || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var saved []entry
	if err == nil {
		err = json.Unmarshal(data, &saved)
	}
	if err != nil {
		return fmt.Errorf("the record of CAP alerts sent, %s, cannot be read: %w", h.File, err)
	}
	h.entries = saved
	return nil
}

// change locks the folder, as a cbc and an mme command may well run side by side.
func (h *History) change(edit func()) error {
	if h.File == "" {
		edit()
		return nil
	}
	unlock, err := lock(filepath.Dir(h.File))
	if err == nil {
		defer unlock()
		err = h.load()
	}
	if edit(); err != nil {
		return err
	}
	data, err := json.Marshal(h.entries)
	if err == nil {
		err = os.WriteFile(h.File+".new", data, 0o600)
	}
	if err != nil {
		return err
	}
	return os.Rename(h.File+".new", h.File)
}

func lock(dir string) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	_ = syscall.Flock(int(f.Fd()), syscall.LOCK_EX) // a file system without locks still serves one command at a time
	return func() { f.Close() }, nil
}
