package config

import (
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/transport/diffserv"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

const (
	maxCells          = 256 // of each technology; maxnoofCellsforRestart in TS 36.413
	maxCBCs           = 4
	maxMMEs           = 16
	maxPLMNs          = 6   // maxPLMN in TS 36.331
	maxEmergencyAreas = 256 // of one cell; maxnoofRestartEmergencyAreaIDs in TS 36.413
	maxAllowed        = 256
	maxHomes          = 8  // addresses of one end of an association
	maxOwnMessages    = 29 // maxSI-Message in TS 36.331, less the three warning SIBs
	minSISize         = 24 // leaves room for text beside a segment's header and coordinates
	maxGSMARFCN       = 1023
	maxLTEARFCN       = 1<<14 - 1 // GSMTAP has flags in the other two bits
	maxEARFCN         = 1<<18 - 1
	maxSpeed          = 200
)

// Well-known ports.
const (
	oamPort    = 9480
	cbspPort   = 48049
	sabpPort   = 3452
	s1apPort   = 36412
	iuhPort    = 29169
	gsmtapPort = 4729
	rslPort    = 3003
)

var (
	transports = []sctp.Transport{sctp.Auto, sctp.Kernel, sctp.Raw, sctp.UDP}
	siPeriods  = []int{8, 16, 32, 64, 128, 256, 512}
	siWindows  = []int{1, 2, 5, 10, 15, 20, 40}
)

// schema lists the keys in the order in which they are read and printed.
func (c *Config) schema() mapping {
	return mapping{
		{"site", c.Site.schema()},
		{"state_dir", filePath(&c.StateDir).or(DefaultStateDir)},
		{"resume_within", duration(&c.ResumeWithin, 0, 30*24*time.Hour).or("10m")},
		{"unattended_limit", limit(&c.UnattendedLimit).or("24h")},
		{"log", mapping{
			{"level", logLevel(&c.Log.Level).or(logrus.InfoLevel.String())},
			{"format", either(&c.Log.JSON, "text", "json")},
		}},
		{"oam", mapping{
			{"listen", listenAddress(&c.OAM.Listen, oamPort).or("127.0.0.1:9480")},
			{"token_file", filePath(&c.OAM.TokenFile)},
			{"tls", optional(&c.OAM.TLS, (*TLS).serverSchema)},
		}},
		{"gsm", optional(&c.GSM, (*GSM).schema)},
		{"lte", optional(&c.LTE, (*LTE).schema)},
		{"umts", optional(&c.UMTS, (*UMTS).schema)},
		{"virtual", defaulted(&c.Virtual, (*Virtual).schema)},
		{"modem", defaulted(&c.Modem, (*Modem).schema)},
		{"abis", defaulted(&c.Abis, (*Abis).schema)},
	}
}

func (t *TLS) serverSchema() mapping {
	return mapping{
		{"cert", filePath(&t.Cert).needed("the certificate's PEM file")},
		{"key", filePath(&t.Key).needed("the private key's PEM file")},
	}
}

func (t *TLS) mutualSchema() mapping {
	return append(t.serverSchema(), field{"ca", filePath(&t.CA).needed("the PEM file of the authority that signs the CBC's certificate")})
}

func (g *GSM) schema() mapping {
	return mapping{
		{"radio", word(&g.Radio, VirtualRadio, ModemRadio, AbisRadio).or("virtual")},
		{"cbc", mapping{
			{"listen", listenAddress(&g.CBC.Listen, cbspPort)},
			{"connect", set(&g.CBC.Connect, maxCBCs, cbcAddress)},
			{"allow", allowList(&g.CBC.Allow)},
			{"dialect", either(&g.CBC.Osmocom, "standard", "osmocom")},
			{"dead_after", duration(&g.CBC.DeadAfter, 100*time.Millisecond, time.Hour).or("30s")},
			{"dscp", codePoint(&g.CBC.DSCP)},
			{"tls", optional(&g.CBC.TLS, (*TLS).mutualSchema)},
		}},
		{"short_pages", boolean(&g.ShortPages).or("false")},
		{"cells", sections(&g.Cells, maxCells, (*GSMCell).schema)},
	}
}

func (c *GSMCell) schema() mapping {
	return mapping{
		{"plmn", plmn(&c.CGI.PLMN).needed("the network's MCC-MNC")},
		{"lac", number(&c.CGI.LAC, 0, 0xffff).needed("the location area code")},
		{"ci", number(&c.CGI.CI, 0, 0xffff).needed("the cell identity")},
		{"arfcn", number(&c.ARFCN, 0, maxGSMARFCN)},
		{"cbch", boolean(&c.CBCH).or("true")},
		{"extended_cbch", boolean(&c.Extended).or("false")},
		{"unit_id", unitID(&c.UnitID)},
		{"ccch", mapping{
			{"combined", boolean(&c.CCCH.Combined).or("false")},
			{"timeslots", number(&c.CCCH.Timeslots, 1, 4).or("1")},
			{"grant_blocks", number(&c.CCCH.GrantBlocks, 0, 7).or("1")},
			{"paging_multiframes", number(&c.CCCH.Multiframes, 2, 9).or("2")},
		}},
	}
}

func (l *LTE) schema() mapping {
	return mapping{
		{"radio", word(&l.Radio, VirtualRadio, ModemRadio).or("virtual")},
		{"enb", mapping{
			{"plmn", plmn(&l.ENB.PLMN).needed("the network's MCC-MNC")},
			{"id", number(&l.ENB.ID, 0, 1<<28-1).needed("the eNB's id")},
			{"kind", either(&l.ENB.Home, "macro", "home")},
			{"name", enbName(&l.Name).or("tocsin")},
		}},
		{"primary_duration", duration(&l.PrimaryDuration, time.Second, 24*time.Hour).or("1m")},
		{"duplicate_window", duration(&l.DuplicateWindow, 0, 24*time.Hour).or("1m")},
		{"reload_within", limit(&l.ReloadWithin).or("10m")},
		{"dead_after", duration(&l.DeadAfter, 100*time.Millisecond, time.Hour).or("15s")},
		{"dscp", codePoint(&l.DSCP)},
		{"mmes", sections(&l.MMEs, maxMMEs, (*MME).schema)},
		{"cells", sections(&l.Cells, maxCells, (*LTECell).schema)},
	}
}

func (m *MME) schema() mapping { return m.schemaOf("MME", s1apPort) }

// schemaOf is the keys of an SCTP link, which an HNB's gateway has too.
func (m *MME) schemaOf(peer string, usualPort uint16) mapping {
	return mapping{
		{"address", peerAddress(&m.Address, usualPort).needed("the " + peer + "'s HOST:PORT")},
		{"transport", word(&m.Transport, transports...).or("auto")},
		{"udp_port", port(&m.UDPPort)},
		{"other_addresses", set(&m.OtherAddresses, maxHomes-1, ipAddress)},
		{"local_addresses", set(&m.LocalAddresses, maxHomes, ipAddress)},
		{"relay_listen", listenAddress(&m.Relay.Listen, usualPort)},
		{"relay_transport", word(&m.Relay.Transport, transports...)},
		{"relay_udp_port", port(&m.Relay.UDPPort)},
		{"relay_allow", allowList(&m.Relay.Allow)},
	}
}

func (c *LTECell) schema() mapping {
	t, d := &c.Timing, c.Defaults
	return mapping{
		{"id", cellID(&c.ID)},
		{"tac", number(&c.TAC, 0, 0xffff).needed("the tracking area code")},
		{"arfcn", earfcn(&c.LTECell).printedIf(!d.EARFCN)},
		{"plmns", set(&c.PLMNs, maxPLMNs, plmn)},
		{"emergency_areas", set(&c.EmergencyAreas, maxEmergencyAreas, emergencyArea)},
		{"paging_cycle", numberOf(&t.PagingCycle, 32, 64, 128, 256).or("128").printedIf(!d.PagingCycle)},
		{"nb", pagingOccasions(t).or("T").printedIf(!d.NB)},
		{"duplex", either(&t.TDD, "fdd", "tdd").printedIf(!d.TDD)},
		{"tdd_config", number(&t.TDDConfig, 0, 6).or("1").printedIf(t.TDD && !d.TDDConfig)},
		{"si_messages", number(&t.OwnMessages, 1, maxOwnMessages).or("1").printedIf(!d.OwnMessages)},
		{"si_own_period", numberOf(&c.OwnPeriod, siPeriods...).printedIf(c.OwnPeriod != 0)},
		{"si_window", numberOf(&t.Window, siWindows...).printedIf(!d.Window)},
		{"si_period", numberOf(&t.Period, siPeriods...).printedIf(!d.Period)},
		{"si_size", number(&c.SISize, minSISize, hal.MaxSIMessage).or("217").printedIf(!c.DefaultSISize)},
	}
}

func (v *Virtual) schema() mapping {
	return mapping{
		{"gsmtap", peerAddress(&v.GSMTAP, gsmtapPort).or("127.0.0.1:4729")},
		{"speed", speed(&v.Speed).or("1")},
		{"etws_proposal", boolean(&v.ETWSProposal).or("false")},
	}
}

func (m *Modem) schema() mapping {
	return mapping{
		{"board", board(&m.Board)},
		{"socket", socket(&m.Socket)},
	}
}

func (a *Abis) schema() mapping {
	return mapping{
		{"listen", listenAddress(&a.Listen, rslPort).or("127.0.0.2:3003")},
		{"bsc", peerAddress(&a.BSC, rslPort).or("127.0.0.1:3003")},
		{"allow", allowList(&a.Allow)},
		{"mode", either(&a.Request, "command", "request")},
	}
}

func allowList(p *[]netip.Prefix) value { return set(p, maxAllowed, network) }

func cbcAddress(p *string) scalar { return peerAddress(p, cbspPort) }

func codePoint(p *uint8) scalar { return number(p, 0, diffserv.MaxCodePoint).or("0") }

func plmn(p *cbs.PLMN) scalar { return typed(p, cbs.ParsePLMN, cbs.PLMN.String) }
