package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/capfile"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// contentFlags say what a message's pages hold.
type contentFlags struct {
	octetFlags
	files, languages []string
	index            string
	ucs2             bool
}

// content is a message's pages, of which a primary notification alone has none.
type content struct {
	dcs   cbs.DCS
	pages []cbs.Page
	why   string // it is UCS-2, which a no-break space or a curly quote may have caused
}

func (c content) String() string {
	return fmt.Sprintf("%s, %v%s", screen.Count(len(c.pages), "page"), text.Decode(c.dcs, nil).Coding, c.why)
}

func (c *contentFlags) register(cmd *cobra.Command) {
	c.octetFlags.register(cmd)
	f := cmd.Flags()
	f.StringArrayVar(&c.files, "file", nil, "take the text from `FILE`, in UTF-8 or UTF-16; - is standard input; one for each --language")
	f.Func("index", "build a CBS Index from the entries in `FILE`", once(into(&c.index)))
	f.StringSliceVar(&c.languages, "language", nil, "the text's language, a two-letter `CODE` such as en or ja; repeat it for a text in each")
	f.BoolVar(&c.ucs2, "ucs2", false, "use UCS-2 even if GSM 7-bit would do")
	cmd.MarkFlagsMutuallyExclusive("hex", "language")
	cmd.MarkFlagsMutuallyExclusive("hex", "ucs2")
}

func (c *contentFlags) given() bool { return c.files != nil || c.index != "" || c.octets != nil }

// build makes the pages for each language, from the flags or from the words after them.
func (c *contentFlags) build(d *shell, cmd *cobra.Command, words []string) (all []content, err error) {
	switch {
	case c.given() && len(words) > 0:
		return nil, errors.New("give a text or one of --file, --index and --hex, not both")
	case c.octets != nil:
		built, err := c.fromOctets(cmd.OutOrStdout())
		return []content{built}, err
	case c.dcs != nil || c.raw:
		return nil, errors.New("--dcs and --raw go with --hex; for a text, see --language and --ucs2")
	}
	languages, sources := c.languages, words
	if len(languages) == 0 {
		languages = []string{""}
	}
	switch {
	case c.index != "":
		sources = []string{c.index}
	case c.files != nil:
		sources = c.files
	case len(languages) == 1:
		sources = []string{strings.Join(words, " ")}
	}
	if len(sources) != len(languages) {
		return nil, fmt.Errorf("%s for %s; give one --file or one quoted text for each --language",
			screen.Count(len(sources), "text"), screen.Count(len(c.languages), "language"))
	}
	for i, source := range sources {
		var built content
		switch {
		case slices.Contains(languages[:i], languages[i]):
			err = fmt.Errorf("--language %s is given twice", languages[i])
		case c.given():
			built, err = readFile(d, cmd, source, func(in io.Reader) (content, error) { return c.fromFile(in, languages[i]) })
		default:
			built, err = c.fromWords(d, source, languages[i])
		}
		if err != nil {
			return nil, err
		}
		all = append(all, built)
	}
	return all, nil
}

var errIsCAP = errors.New("this is a CAP alert, whose XML no phone can read; send it with --cap")

// fromWords catches a file that was meant to follow a flag.
func (c *contentFlags) fromWords(d *shell, message, language string) (content, error) {
	if info, err := os.Stat(d.path(message)); err == nil && info.Mode().IsRegular() && len(filepath.Ext(message)) > 1 {
		return content{}, fmt.Errorf("%s is a file, and its name would be the text; put --file or --cap before it", message)
	}
	if capfile.IsCAP(message) {
		return content{}, errIsCAP
	}
	return c.fromText(message, language)
}

func (c *contentFlags) fromFile(in io.Reader, language string) (content, error) {
	var octets bytes.Buffer
	message, err := text.Read(io.TeeReader(in, &octets))
	// A CAP file may well be in a code page, or too large for a text.
	if err := cmp.Or(notText(message), notText(strings.ReplaceAll(octets.String(), "\x00", "")), err); err != nil {
		return content{}, err
	}
	if c.index != "" {
		index, err := text.ParseIndex(message)
		if err != nil {
			return content{}, err
		}
		message = index.Message()
	}
	return c.fromText(message, language)
}

// notText names a file that holds markup, which would go on air as it is.
func notText(file string) error {
	start := strings.ToLower(strings.TrimSpace(file))
	startsWith := func(prefix string) bool { return strings.HasPrefix(start, prefix) }
	switch {
	case capfile.IsCAP(file):
		return errIsCAP
	case startsWith("{") && strings.Contains(file, `"coordinates"`):
		return errors.New("this is GeoJSON; give it as the area, with --geojson")
	case slices.ContainsFunc([]string{"<?xml", "<!doctype", "<html", `{\rtf`, "%pdf-", "pk\x03\x04"}, startsWith):
		return errors.New("this is a formatted document; save it as plain text")
	default:
		return nil
	}
}

func (c *contentFlags) fromText(message, language string) (built content, err error) {
	// Some systems save an é as an e and an accent, which is the same character.
	if composed := norm.NFC.String(message); text.IndexNotGSM7(composed) < 0 {
		message = composed
	}
	if i := text.IndexNotGSM7(message); i >= 0 {
		r, _ := utf8.DecodeRuneInString(message[i:])
		built.why = fmt.Sprintf(" (for %q)", r)
	}
	built.dcs, built.pages, err = text.Encode(message, text.Options{Language: language, UCS2: c.ucs2})
	return built, err
}

// readFile puts the file's name before any fault in it.
func readFile[T any](d *shell, cmd *cobra.Command, name string, read func(io.Reader) (T, error)) (none T, err error) {
	in, err := d.open(cmd, name)
	if err != nil {
		return none, err
	}
	defer in.Close()
	value, err := read(in)
	if err != nil {
		return none, fmt.Errorf("%s: %w", name, err)
	}
	return value, nil
}

// open finds a file that a command names.
func (d *shell) open(cmd *cobra.Command, name string) (io.ReadCloser, error) {
	if name == "-" {
		return io.NopCloser(cmd.InOrStdin()), nil
	}
	return os.Open(d.path(name))
}

func (d *shell) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(d.dir, name)
}
