package main

import (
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
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// contentFlags say what a message's pages hold.
type contentFlags struct {
	file, index string
	octets      []byte
	dcs         *cbs.DCS
	options     text.Options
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
	f := cmd.Flags()
	f.StringVar(&c.file, "file", "", "take the text from `FILE`, in UTF-8 or UTF-16; - is standard input")
	f.StringVar(&c.index, "index", "", "build a CBS Index from the entries in `FILE`")
	f.Func("hex", "send these `OCTETS` as they are, as 8-bit data unless --dcs says otherwise", hexInto(&c.octets))
	f.Func("dcs", "the data coding `SCHEME` of --hex, such as 0x60 for compressed text", optional(&c.dcs, number[cbs.DCS]))
	f.StringVar(&c.options.Language, "language", "", "the text's language, a two-letter `CODE` such as en or ja")
	f.BoolVar(&c.options.UCS2, "ucs2", false, "use UCS-2 even if GSM 7-bit would do")
	cmd.MarkFlagsMutuallyExclusive("file", "index", "hex")
	cmd.MarkFlagsMutuallyExclusive("hex", "language")
	cmd.MarkFlagsMutuallyExclusive("hex", "ucs2")
}

func (c *contentFlags) given() bool { return c.file != "" || c.index != "" || c.octets != nil }

// build takes the text from the flags or from the words after them.
func (c *contentFlags) build(d *shell, cmd *cobra.Command, words []string) (content, error) {
	switch {
	case c.given() && len(words) > 0:
		return content{}, errors.New("give a text or one of --file, --index and --hex, not both")
	case c.octets != nil:
		return c.fromOctets()
	case c.dcs != nil:
		return content{}, errors.New("--dcs goes with --hex; for a text, see --language and --ucs2")
	case !c.given():
		return c.fromText(strings.Join(words, " "))
	}
	name := c.file + c.index
	in, err := d.open(cmd, name)
	if err != nil {
		return content{}, err
	}
	defer in.Close()
	built, err := c.fromFile(in)
	if err != nil {
		return content{}, fmt.Errorf("%s: %w", name, err)
	}
	return built, nil
}

func (c *contentFlags) fromFile(in io.Reader) (content, error) {
	message, err := text.Read(in)
	if err != nil {
		return content{}, err
	}
	if c.index != "" {
		index, err := text.ParseIndex(message)
		if err != nil {
			return content{}, err
		}
		message = index.Message()
	}
	return c.fromText(message)
}

func (c *contentFlags) fromText(message string) (built content, err error) {
	// Some systems save an é as an e and an accent, which is the same character.
	if composed := norm.NFC.String(message); text.IndexNotGSM7(composed) < 0 {
		message = composed
	}
	if i := text.IndexNotGSM7(message); i >= 0 {
		r, _ := utf8.DecodeRuneInString(message[i:])
		built.why = fmt.Sprintf(" (for %q)", r)
	}
	built.dcs, built.pages, err = text.Encode(message, c.options)
	return built, err
}

func (c *contentFlags) fromOctets() (content, error) {
	const eightBitData = 0x44 // TS 23.038 5
	if over := len(c.octets) - cbs.MaxPages*cbs.PageSize; over > 0 {
		return content{}, fmt.Errorf("--hex is too long by %s for %d pages", screen.Count(over, "octet"), cbs.MaxPages)
	}
	built := content{dcs: eightBitData}
	if c.dcs != nil {
		built.dcs = *c.dcs
	}
	for part := range slices.Chunk(c.octets, cbs.PageSize) {
		page := cbs.Page{Length: uint8(len(part))}
		copy(page.Content[:], part)
		built.pages = append(built.pages, page)
	}
	return built, nil
}

// open finds a file that a command names.
func (d *shell) open(cmd *cobra.Command, name string) (io.ReadCloser, error) {
	if name == "-" {
		return io.NopCloser(cmd.InOrStdin()), nil
	}
	if !filepath.IsAbs(name) {
		name = filepath.Join(d.dir, name)
	}
	return os.Open(name)
}
