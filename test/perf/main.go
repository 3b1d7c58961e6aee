//go:build linux

// Perf measures the real agent against its targets, beside osmo-bsc and
// osmo-bts-virtual, and prints a table. "make perf" runs it from the top of the
// checkout; docs/performance.md describes each row.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/tocsin/tocsin/test/internal/osmocom"
)

type row struct {
	name    string
	measure func(*trial) ([]line, error)
}

var rows = []row{
	{"urgent", urgent}, {"reply", reply}, {"etws", etws}, {"umts", umts}, {"sets", sets}, {"size", size},
	{"memory", memory}, {"steady", steady}, {"start", start}, {"scale", scale}, {"pollers", pollers}, {"reset", reset}, {"relay", relayed},
}

const rowTimeout = 5 * time.Minute

func main() {
	log.SetFlags(0)
	log.SetPrefix("perf: ")
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	var s settings
	chosen := flag.String("rows", "", "measure only these `rows`, with commas between: "+strings.Join(names, ", "))
	flag.StringVar(&s.binary, "tocsin", "bin/tocsin", "the agent's `binary`")
	flag.StringVar(&s.armv7, "armv7", "dist/tocsin-linux-armv7", "the `binary` whose size counts")
	flag.StringVar(&s.tmpfs, "tmpfs", "/dev/shm", "a `folder` in memory")
	flag.StringVar(&s.disk, "disk", "bin", "a `folder` on a disk")
	flag.Parse()

	wanted := strings.FieldsFunc(*chosen, func(r rune) bool { return r == ',' })
	for _, name := range append(wanted, flag.Args()...) {
		if !slices.Contains(names, name) || flag.NArg() > 0 {
			log.Fatalf("cannot use %q; give -rows some of %s", name, strings.Join(names, ","))
		}
	}
	if len(wanted) == 0 {
		wanted = names
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, s, wanted)
	stop()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		os.Exit(exit.ExitCode())
	} else if err != nil {
		log.Fatal(err)
	}
}

// inside marks the run that has a network of its own.
const inside = "TOCSIN_PERF_NAMESPACE"

func run(ctx context.Context, s settings, wanted []string) error {
	if os.Getenv(inside) != "" {
		if err := osmocom.Network(); err != nil {
			return err
		}
		s.osmocom = true
	} else if again, err := startInNamespace(ctx); err == nil {
		return again.Wait()
	} else {
		log.Printf("measuring without Osmocom: %v", err)
	}

	var lines []line
	var failed []string
	before := loadAverage()
	for _, r := range rows {
		if !slices.Contains(wanted, r.name) || ctx.Err() != nil {
			continue
		}
		began := time.Now()
		measured, err := measure(ctx, s, r)
		if lines = append(lines, measured...); err != nil {
			log.Printf("%s: %v", r.name, err)
			failed = append(failed, r.name)
		}
		log.Printf("%s took %.0f s", r.name, time.Since(began).Seconds())
	}
	fmt.Printf("\n%s; load average %s before and %s after\n\n", hardware(), before, loadAverage())
	printTable(os.Stdout, lines)
	if len(failed) > 0 {
		return fmt.Errorf("could not measure: %s", strings.Join(failed, ", "))
	}
	return nil
}

func measure(ctx context.Context, s settings, r row) ([]line, error) {
	ctx, cancel := context.WithTimeout(ctx, rowTimeout)
	defer cancel()
	b := &trial{settings: s, ctx: ctx}
	defer b.close()
	return r.measure(b)
}

// startInNamespace runs this program again, with only a loopback interface.
func startInNamespace(ctx context.Context) (*exec.Cmd, error) {
	for _, program := range append([]string{"ip"}, osmocom.Programs...) {
		if _, err := exec.LookPath(program); err != nil {
			return nil, fmt.Errorf("%w; scripts/install-tools installs it", err)
		}
	}
	cmd := exec.CommandContext(ctx, "/proc/self/exe", os.Args[1:]...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), inside+"=1"), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("it needs a network namespace, and so root: %w", err)
	}
	return cmd, nil
}
