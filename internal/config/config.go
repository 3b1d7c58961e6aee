// Package config reads the agent's configuration file.
//
// One table, in schema.go, gives every key its place, its type and its default.
// Reading a file, printing the settings in force and comparing two sets of them
// all walk that table, so they cannot disagree.
package config

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/boards"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/hal/modem"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// DefaultPath is where the packages install the file.
const DefaultPath = "/etc/tocsin/tocsin.yaml"

// DefaultStateDir is where the packages make the state folder.
const DefaultStateDir = "/var/lib/tocsin"

// Config is a valid configuration with every default filled in. Its paths are
// absolute.
type Config struct {
	Site            Site
	StateDir        string
	ResumeWithin    time.Duration
	UnattendedLimit time.Duration // 0 is never
	Log             Log
	OAM             OAM

	// Any may be nil, but not all.
	GSM  *GSM
	UMTS *UMTS
	LTE  *LTE

	// The settings of a radio that is not in use are nil.
	Virtual *Virtual
	Modem   *Modem
	Abis    *Abis

	Certificates []Certificate // all that the settings name
}

// Log says what is logged, and how.
type Log struct {
	Level logrus.Level
	JSON  bool
}

// OAM is the HTTP server.
type OAM struct {
	Listen    netip.AddrPort
	TokenFile string
	Token     string // what TokenFile holds; empty if no token is asked for
	TLS       *TLS   // nil for plain HTTP
}

// Radio names a driver.
type Radio string

// The drivers.
const (
	VirtualRadio Radio = "virtual"
	ModemRadio   Radio = "modem"
	AbisRadio    Radio = "abis"
)

// GSM is the agent as a BSC's cell broadcast function.
type GSM struct {
	Radio Radio
	CBC   CBC
	Cells []GSMCell

	ShortPages bool // a page ends with the last block that holds text
}

// CBC is the CBSP link. Exactly one of Listen and Connect is set.
type CBC struct {
	Listen    netip.AddrPort
	Connect   []string // HOST:PORT of each CBC
	Allow     []netip.Prefix
	Osmocom   bool // the dialect
	DeadAfter time.Duration
	DSCP      uint8
	TLS       *TLS // nil for plain TCP
}

// GSMCell is one GSM cell.
type GSMCell struct {
	hal.GSMCell
	CGI    cbs.CGI
	UnitID *UnitID // nil if not given, which on abis is for a lone cell only
}

// UnitID is how a BTS names itself on an IPA link.
type UnitID struct{ Site, BTS uint16 }

func (u UnitID) String() string { return fmt.Sprintf("%d/%d", u.Site, u.BTS) }

// LTE is the agent as an eNB's warning function.
type LTE struct {
	Radio           Radio
	ENB             cbs.ENB
	Name            string // the eNB's, for S1 Setup
	PrimaryDuration time.Duration
	DuplicateWindow time.Duration
	ReloadWithin    time.Duration // 0 is never
	DeadAfter       time.Duration
	DSCP            uint8
	MMEs            []MME
	Cells           []LTECell
}

// MME is one S1 link.
type MME struct {
	Address        string // HOST:PORT
	Transport      sctp.Transport
	UDPPort        uint16 // 0 unless Transport is UDP
	OtherAddresses []netip.Addr
	LocalAddresses []netip.Addr
	Relay          Relay
}

// String is a name that no other MME of the Config has.
func (m MME) String() string {
	if m.UDPPort != 0 && m.UDPPort != sctp.DefaultUDPPort {
		return fmt.Sprintf("%s/udp:%d", m.Address, m.UDPPort)
	}
	return m.Address
}

// Relay is where the cell's own eNB stack connects in inline mode. Outside that
// mode it is zero, and Listen is not valid.
type Relay struct {
	Listen    netip.AddrPort
	Transport sctp.Transport
	UDPPort   uint16 // 0 unless Transport is UDP
	Allow     []netip.Prefix
}

// LTECell is one LTE cell.
type LTECell struct {
	hal.LTECell
	ID             uint8 // within its eNB
	EmergencyAreas []cbs.EmergencyArea
	SISize         int  // the most octets in an SI message
	DefaultSISize  bool // a modem that reports its own may have more
	OwnPeriod      int  // the shortest of the cell's own SI messages; 0 if not known
}

// Virtual is the radio that sends GSMTAP.
type Virtual struct {
	GSMTAP string // HOST:PORT
	Speed  float64

	ETWSProposal bool // GSM cells follow the 2008 proposal
}

// Modem is the baseband radio. Exactly one of Board and Socket is set.
type Modem struct {
	Board   string      // a built-in profile's name, or a file
	Profile modem.Board // what Board names
	Socket  Socket
}

// Socket is an address as net.Dial takes it.
type Socket struct{ Network, Address string }

// Abis is the radio that sits on the RSL link between a BTS and its BSC.
type Abis struct {
	Listen  netip.AddrPort
	BSC     string // HOST:PORT
	Allow   []netip.Prefix
	Request bool // SMS BROADCAST REQUEST, in place of COMMAND
}

// Load reads a configuration file, and the files that it names. If the file can
// be read but is not valid, the error is a Faults.
func Load(path string) (*Config, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the configuration: %w", err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("finding the folder of %s: %w", path, err)
	}
	r := newReader(path, dir)
	c := r.parse(data)
	if c != nil {
		r.loadFiles(c)
		c.Certificates = r.certificates
	}
	if err := r.err(); err != nil {
		return nil, err
	}
	return c, nil
}

func (r *reader) loadFiles(c *Config) {
	if c.OAM.TokenFile != "" {
		var err error
		if c.OAM.Token, err = readToken(c.OAM.TokenFile); err != nil {
			r.fault("oam.token_file", "%v", err)
		}
	}
	r.loadTLS("oam.tls", c.OAM.TLS)
	if c.GSM != nil {
		r.loadTLS("gsm.cbc.tls", c.GSM.CBC.TLS)
	}
	if c.Modem != nil && c.Modem.Board != "" {
		var err error
		if c.Modem.Profile, err = boards.Load(c.Modem.Board); err != nil {
			r.fault("modem.board", "%v", err)
		}
	}
}

// maxFileSize leaves room for the most cells with the most emergency areas.
const maxFileSize = 2 << 20

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxFileSize>>20)
	}
	return data, err
}
