package sctp_test

import (
	"net/netip"
	"testing"

	"github.com/tocsin/tocsin/internal/sctp"
	"github.com/tocsin/tocsin/internal/sctp/sctptest"
)

func TestUDP(t *testing.T) { sctptest.Run(t, sctp.UDP, netip.MustParseAddr("127.0.0.1")) }
