package compat

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// cReference reads the C by patterns, as these tests must run without a C compiler.
func cReference(t *testing.T, tr tree) (lines []string) {
	files, _ := filepath.Glob(filepath.Join(string(tr), "boards/firmware/*.[ch]"))
	for _, file := range files {
		lines = append(lines, cFile(filepath.Base(file), readFile(t, file))...)
	}
	return lines
}

var (
	cComment    = regexp.MustCompile(`(?s)/\*.*?\*/|//[^\n]*`)
	cMacro      = regexp.MustCompile(`(?m)^(#ifndef \w+\s*\n)?#define (TM_\w+) +(.*\S)`)
	cEnum       = regexp.MustCompile(`enum (\w+) \{([^}]*)\}`)
	cStruct     = regexp.MustCompile(`(?ms)^struct (\w+) \{(.*?)^\};`)
	cFunction   = regexp.MustCompile(`(?m)^(\w[\w *]*\b(tm_\w+)\([^)]*\))\s*([;{])`)
	cParameters = regexp.MustCompile(`\([^()]*\)$`)
	cParameter  = regexp.MustCompile(`((?:struct \w+|enum \w+|\w+_t|bool|char|int|unsigned|void) \**)\w*`)
	cMember     = regexp.MustCompile(`^(.*?) ?(\**\w+(?:\[\w+\])*)$`)
)

// private are the types that the header shows only so that a struct tm_modem can be static.
var private = []string{"tm_phase", "tm_page", "tm_cbch", "tm_gsm_cell", "tm_standing", "tm_plan", "tm_lte_cell"}

func cFile(name, text string) []string {
	lines := []string{"file " + name}
	text = cComment.ReplaceAllString(text, "")
	for _, function := range cFunction.FindAllStringSubmatch(text, -1) {
		if function[3] == ";" && name == "tocsin_modem.h" {
			lines = append(lines, "call "+unnamed(function[1]))
		}
	}
	for _, enum := range cEnum.FindAllStringSubmatch(text, -1) {
		// The numbers of the messages and their results are the protocol's, wherever they stand.
		if name == "tocsin_modem.h" && !slices.Contains(private, enum[1]) || enum[1] == "tm_type" || enum[1] == "tm_result" {
			lines = append(lines, enumerators(enum[1], enum[2])...)
		}
	}
	if name != "tocsin_modem.h" {
		return lines
	}
	for _, macro := range cMacro.FindAllStringSubmatch(text, -1) {
		if macro[1] != "" {
			lines = append(lines, "macro "+macro[2]+" may be set")
		} else {
			lines = append(lines, "macro "+macro[2]+" "+macro[3])
		}
	}
	for _, s := range cStruct.FindAllStringSubmatch(text, -1) {
		if s[1] == "tm_modem" {
			lines = append(lines, "struct tm_modem")
		} else if !slices.Contains(private, s[1]) {
			lines = append(lines, members(s[1], s[2])...)
		}
	}
	return lines
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// unnamed drops the names of a function's parameters.
func unnamed(declaration string) string {
	return cParameters.ReplaceAllStringFunc(oneLine(declaration), func(list string) string {
		return strings.NewReplacer(" ,", ",", " )", ")").Replace(cParameter.ReplaceAllString(list, "$1"))
	})
}

func enumerators(enum, body string) (lines []string) {
	var value int64
	for item := range strings.SplitSeq(body, ",") {
		name, given, ok := strings.Cut(oneLine(item), " = ")
		if ok {
			value, _ = strconv.ParseInt(given, 0, 32)
		}
		if name != "" {
			lines = append(lines, fmt.Sprintf("enum %s %s = %#02x", enum, name, value))
		}
		value++
	}
	return lines
}

// members numbers them, as an initializer may go by position.
func members(name, body string) (lines []string) {
	add := func(member string) {
		lines = append(lines, fmt.Sprintf("struct %s %02d %s", name, len(lines), member))
	}
	for declaration := range strings.SplitSeq(body, ";") {
		if strings.Contains(declaration, "(") {
			add(unnamed(declaration))
			continue
		}
		kind := ""
		for declarator := range strings.SplitSeq(declaration, ",") {
			if parts := cMember.FindStringSubmatch(oneLine(declarator)); parts != nil {
				kind += parts[1]
				add(kind + " " + parts[2])
			}
		}
	}
	return lines
}

// modemMessages gives those of the released examples that the host still reads.
// The tests of modemwire hold its encoder to what it reads.
func modemMessages(t *testing.T, _ tree) []string { return readable(t, released(t, "modem")) }

func readable(t *testing.T, examples []string) []string {
	return slices.DeleteFunc(examples, func(example string) bool {
		octets := vectors.Hex(t, example)
		m, rest, err := new(modemwire.Decoder).Next(octets)
		return err != nil || len(rest) > 0 || m == nil || m.Type() != modemwire.Type(octets[0])
	})
}

func TestTheGuardSeesChangesToTheCReference(t *testing.T) {
	const header = `
#ifndef TM_PAGES /* waiting */
#define TM_PAGES 2
#endif
#define TM_FRAME 320
enum tm_type { TM_HELLO = 0x01, TM_NEXT };
struct tm_config {
	uint8_t gsm_cells, lte_cells;
	bool (*agrees)(void *user, uint8_t cell);
};
struct tm_page {
	bool used;
};
const uint8_t *tm_take(struct tm_modem *, const uint8_t frame[TM_FRAME], uint32_t now_ms);`
	try(t, "tocsin_modem.h "+header, func(text string) []string {
		name, text, _ := strings.Cut(text, " ")
		return cFile(name, text)
	},
		change{"tocsin_modem.h", "modem.h", "file tocsin_modem.h"},
		change{"TM_PAGES", "TM_SLOTS", "macro TM_PAGES"},
		change{"320", "640", "macro TM_FRAME 320"},
		change{"TM_NEXT", "TM_NEW, TM_NEXT", "TM_NEXT = 0x02"},
		change{"uint8_t gsm_cells", "uint16_t gsm_cells", "uint8_t lte_cells"},
		change{"gsm_cells, ", "gsm_cells, umts_cells, ", "uint8_t lte_cells"},
		change{"uint8_t cell)", "uint8_t cell, bool up)", "(*agrees)"},
		change{"tm_take", "tm_read", "tm_take"},
		change{"uint32_t now_ms", "uint64_t now_ms", "tm_take"},

		change{"TM_PAGES 2", "TM_PAGES 3", ""},
		change{"now_ms);", "ms);\nvoid tm_more(void);", ""},
		change{"cell);", "cell);\n\tuint8_t umts_cells;", ""},
		change{"bool used", "int count", ""},
	)
}

// To the guard, a message that the host never read is the same as one that it no
// longer reads.
func TestTheGuardSeesChangesToModemMessages(t *testing.T) {
	for _, example := range []string{"7f 0002 01 02", "01 0001 01"} {
		if len(readable(t, []string{example})) > 0 {
			t.Errorf("%s passes for a message", example)
		}
	}
}
