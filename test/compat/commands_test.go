package compat

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func commands(t *testing.T, tr tree) (lines []string) {
	for _, name := range []string{"tocsin", "tocsin-lab"} {
		binary := tr.binary(t, name)
		lines = append(lines, fromHelp([]string{name}, func(command []string) string {
			return run(t, "", slices.Concat([]string{binary}, command[1:], []string{"--help"})...)
		})...)
	}
	return lines
}

var (
	commandList = regexp.MustCompile(`(?m)^\S.*Commands:\n((?:  .*\n)+)`)
	flagList    = regexp.MustCompile(`(?m)^.*Flags:\n((?:  .*\n)+)`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`)
)

// fromHelp lists a command, its flags and all the commands under it.
func fromHelp(command []string, help func(command []string) string) []string {
	name, text := strings.Join(command, " "), help(command)
	lines := []string{name}
	for _, list := range flagList.FindAllStringSubmatch(text, -1) {
		for _, flag := range flagLine.FindAllStringSubmatch(list[1], -1) {
			value := ""
			if flag[3] != "" {
				value = " VALUE"
			}
			lines = append(lines, name+" "+flag[2]+value)
			if flag[1] != "" {
				lines = append(lines, name+" "+flag[1]+" is "+flag[2])
			}
		}
	}
	for _, list := range commandList.FindAllStringSubmatch(text, -1) {
		for line := range strings.Lines(list[1]) {
			lines = append(lines, fromHelp(append(slices.Clip(command), strings.Fields(line)[0]), help)...)
		}
	}
	return lines
}

func makeTargets(t *testing.T, tr tree) (lines []string) {
	for line := range strings.Lines(run(t, string(tr), "make", "--no-print-directory", "help")) {
		lines = append(lines, "make "+strings.Fields(line)[0])
	}
	return lines
}

func TestTheGuardSeesChangesToCommands(t *testing.T) {
	const help = `Available Commands:
  run         Run

Flags:
  -c, --config FILE   the file
      --json          print JSON
`
	try(t, help, func(text string) []string {
		return fromHelp([]string{"tocsin"}, func(command []string) string {
			if len(command) > 1 {
				return strings.Replace(text, "Commands:", "Examples:", 1)
			}
			return text
		})
	},
		change{"  run ", "  start ", "tocsin run --json"},
		change{"--config", "--file", "tocsin --config VALUE"},
		change{"-c, ", "    ", "tocsin -c is --config"},
		change{"--json     ", "--json WHEN", "tocsin --json"},

		change{"FILE   the file", "PATH   its path", ""},
		change{"Run\n", "Run\n  relay       Relay\n", ""},
	)
}

func TestTheGuardSeesChangesToMakeTargets(t *testing.T) {
	dir := t.TempDir()
	_, help, _ := strings.Cut(readFile(t, "../../Makefile"), "\nhelp:")
	try(t, "demo: ## Show it\n", func(text string) []string {
		writeFile(t, filepath.Join(dir, "Makefile"), text+"\nhelp:"+help)
		return makeTargets(t, tree(dir))
	},
		change{"demo:", "show:", "make demo"},
		change{"Show it", "Try it\nmore: ## More", ""},
	)
}
