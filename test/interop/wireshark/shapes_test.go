//go:build interop

package wireshark_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// Wireshark 4.0 finds the coordinates in S1AP and in SIB12, but leaves them as octets.
// The script that takes them apart is ours, and shares no code with the encoder.
func TestShapesAreThoseThatWereGiven(t *testing.T) {
	// The polygon is large enough for several SIB12 segments, and has an odd number of
	// corners, so that it ends in the middle of an octet.
	var lats, lons []float64
	var corners []string
	for i := range 81 {
		angle := 2 * math.Pi * float64(i) / 81
		lats, lons = append(lats, -17+2*math.Sin(angle)), append(lons, math.Remainder(179+3*math.Cos(angle), 360))
		corners = append(corners, fmt.Sprintf("%.6f,%.6f", lats[i], lons[i]))
	}
	lats, lons = append(lats, 64.15, 43.28, 43.28, 43.31, 43.28, 43.2), append(lons, -21.94, 5.35, 5.38, 5.38, 5.35, 5.23)

	root, dir := rigtest.Root(t), t.TempDir()
	script, capture := filepath.Join(dir, "script"), filepath.Join(dir, "run.pcapng")
	lines := fmt.Sprintf("mme --via 1 send --max-wait 45s --polygon %q --circle 64.15,-21.94,12.5 --geojson %q\nhandset wait\n",
		strings.Join(corners, " "), filepath.Join(root, "cmd/tocsin-lab/scenarios/harbour.geojson"))
	if err := os.WriteFile(script, []byte(lines), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, rigtest.Binary(t, "tocsin-lab"), "scenario", "--agent", rigtest.Binary(t, "tocsin"), "--speed", "15", "--capture", capture, script)

	columns := strings.Split(strings.TrimSpace(tshark(t, capture, "-X", "lua_script:"+filepath.Join(root, "examples/coordinates.lua"),
		"-Y", "wac && !_ws.expert", "-T", "fields",
		"-e", "s1ap.WarningAreaCoordinates", "-e", "wac.max_wait", "-e", "wac.shape", "-e", "wac.lat", "-e", "wac.lon", "-e", "wac.radius")), "\t")
	if len(columns) != 6 || columns[1] != "45" || columns[2] != "polygon,circle,polygon,circle" {
		t.Fatalf("tshark read %q", columns)
	}
	withinAStep := func(column string, want []float64, step float64) {
		if !slices.EqualFunc(strings.Split(column, ","), want, func(s string, want float64) bool {
			got, err := strconv.ParseFloat(s, 64)
			return err == nil && math.Abs(got-want) < step+1e-6
		}) {
			t.Errorf("tshark read %s; want %v", column, want)
		}
	}
	withinAStep(columns[3], lats, 180.0/(1<<22))
	withinAStep(columns[4], lons, 360.0/(1<<22))
	withinAStep(columns[5], []float64{12.5, 1.5}, 0)

	segments := joined(dissect(t, capture, "lte-rrc.warningAreaCoordinatesSegment_r15"), "lte-rrc.warningAreaCoordinatesSegment_r15")
	if onAir := strings.ReplaceAll(strings.Join(segments, ""), ":", ""); len(segments) < 2 || onAir != columns[0] {
		t.Errorf("SIB12 carried %q; want %s", segments, columns[0])
	}
}
