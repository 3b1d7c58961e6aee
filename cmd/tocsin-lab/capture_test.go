package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

func TestTheHandsetReadsOtherToolsAndExplainsSilence(t *testing.T) {
	dir := filepath.Join(rigtest.Root(t), "internal/lab/capture/testdata")
	read := func(name string, flags ...string) []string {
		return append([]string{"handset", "--read", filepath.Join(dir, name)}, flags...)
	}
	if out := lab(t, 0, read("lte-scat-v3.pcap", "--arfcn", "66786"), "This is only a test.", "1 alert from 3 datagrams"); strings.Contains(out, "Heard") {
		t.Errorf("explained a capture that has an alert:\n%s", out)
	}
	lab(t, 1, read("lte-qcsuper.pcap", "--radio", "gsm", "--count", "1"), "0 alerts", "2  LTE system information that this handset is not set to hear")

	whole, err := os.ReadFile(filepath.Join(dir, "gsm-cbch52.pcap"))
	if dir = t.TempDir(); err != nil || os.WriteFile(filepath.Join(dir, "cut.pcap"), whole[:len(whole)-1], 0o600) != nil {
		t.Fatal("cannot make the file:", err)
	}
	lab(t, 2, read("cut.pcap"), "Heard:\n       3  GSM CBCH", "the file is cut short")
}
