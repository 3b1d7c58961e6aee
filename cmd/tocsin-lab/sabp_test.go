package main

import (
	"fmt"
	"testing"

	"github.com/tocsin/tocsin/internal/lab/rig"
)

func startUMTS(t *testing.T, link string, args ...any) {
	config := "umts: {%s, cells: [{plmn: 001-01, lac: 23, sac: 7}]}\nvirtual: {gsmtap: %q}"
	startAgent(t, fmt.Sprintf(config, fmt.Sprintf(link, args...), rig.FreeAddress()))
}

func TestSABPPlaysAGatewayAndUsesTheHNBsArea(t *testing.T) {
	t.Parallel()
	port := rig.FreePort()
	startUMTS(t, "gateway: {address: '127.0.0.1:%d', transport: udp, udp_port: %[1]d}", port)
	lab(t, 0, words(t, "sabp --gateway 127.0.0.1:%d --udp-port 0 --timeout 1m send --cap scenarios/flood.cap", port),
		`"tocsin-001-01-23-7" has registered`, "WRITE-REPLACE COMPLETE", "001-01-23-7: 0 broadcasts", "To stop it: sabp kill")
}

func TestSABPWatchesAnRNCThatConnects(t *testing.T) {
	t.Parallel()
	centre, rnc := rig.FreeAddress(), rig.FreeAddress()
	startUMTS(t, "cbc: {listen: %q, connect: %q}", rnc, centre)
	lab(t, 0, words(t, "sabp watch --listen %s --count 1 --for 1m", centre), "CBC ← ", "001-01-23-7")
	lab(t, 1, words(t, "sabp --rnc %s --timeout 1m load", rnc), "001-01-23-1: service-area-identity-not-valid")
}
