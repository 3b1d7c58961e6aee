// Package boards reads the profiles that say how a modem is wired to a board.
// A few are built in; a user's own is a YAML file of the same form.
//
// The firmware folder holds the modem's side of the link, in C.
package boards

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tocsin/tocsin/hal/modem"
)

//go:embed profiles/*.yaml
var profiles embed.FS

// maxProfile is the size of the largest profile file.
const maxProfile = 64 << 10

// Names lists the built-in profiles.
func Names() []string {
	files, _ := profiles.ReadDir("profiles") // it is embedded, so it is there
	var names []string
	for _, f := range files {
		names = append(names, strings.TrimSuffix(f.Name(), ".yaml"))
	}
	return names
}

// Load reads a profile: from a file if the name has a slash or a dot in it, and
// otherwise the built-in one of that name.
func Load(name string) (modem.Board, error) {
	text, err := Source(name)
	if err != nil {
		return modem.Board{}, err
	}
	board, err := parse(text)
	if err != nil {
		return modem.Board{}, fmt.Errorf("board profile %s: %w", name, err)
	}
	board.Name = strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
	return board, nil
}

// Source returns the text of the profile that Load would read.
func Source(name string) ([]byte, error) {
	if !strings.ContainsAny(name, "/.") {
		text, err := profiles.ReadFile("profiles/" + strings.ToLower(name) + ".yaml")
		if err != nil {
			return nil, fmt.Errorf("no board is called %q; use one of %s, or the path of a profile file",
				name, strings.Join(Names(), ", "))
		}
		return text, nil
	}
	f, err := os.Open(name)
	if err != nil {
		return nil, fmt.Errorf("board profile: %w", err)
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxProfile+1))
	if len(text) > maxProfile {
		err = errors.New("the file is above 64 KiB, so it is no profile")
	}
	if err != nil {
		return nil, fmt.Errorf("board profile %s: %w", name, err)
	}
	return text, nil
}
