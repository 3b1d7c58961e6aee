package cbs

import (
	"fmt"
	"strings"
)

// PLMN is a network's country and network code, in the three octets of
// TS 24.008 10.5.1.3.
type PLMN [3]byte

const fillerDigit = 0xf

// ParsePLMN reads "MCC-MNC". The network codes 01 and 001 are different ones.
func ParsePLMN(s string) (PLMN, error) {
	mcc, mnc, _ := strings.Cut(s, "-")
	if len(mcc) != 3 || len(mnc) < 2 || len(mnc) > 3 || strings.Trim(mcc+mnc, "0123456789") != "" {
		return PLMN{}, fmt.Errorf("%q is not MCC-MNC: want three digits, a dash, and two or three digits, as in 001-01", s)
	}
	d := [6]byte{5: fillerDigit}
	for i, c := range []byte(mcc + mnc) {
		d[i] = c - '0'
	}
	return PLMN{d[1]<<4 | d[0], d[5]<<4 | d[2], d[4]<<4 | d[3]}, nil
}

func (p PLMN) String() string {
	s := fmt.Sprintf("%x%x%x-%x%x", p[0]&0xf, p[0]>>4, p[1]&0xf, p[2]&0xf, p[2]>>4)
	if third := p[1] >> 4; third != fillerDigit {
		s += fmt.Sprintf("%x", third)
	}
	return s
}

// LAC is a GSM location area code.
type LAC uint16

// CI is a GSM cell's identity within its location area.
type CI uint16

// CGI names a GSM cell worldwide (TS 23.003 4.3.1).
type CGI struct {
	PLMN PLMN
	LAC  LAC
	CI   CI
}

func (c CGI) String() string { return fmt.Sprintf("%v-%d-%d", c.PLMN, c.LAC, c.CI) }

// TAC is an LTE tracking area code.
type TAC uint16

// TAI names a tracking area worldwide (TS 36.413 9.2.3.16).
type TAI struct {
	PLMN PLMN
	TAC  TAC
}

func (t TAI) String() string { return fmt.Sprintf("%v-%d", t.PLMN, t.TAC) }

// ECI is an LTE cell's 28-bit identity, which starts with its eNB's id.
type ECI uint32

// ECGI names an LTE cell worldwide (TS 36.413 9.2.1.38).
type ECGI struct {
	PLMN PLMN
	ECI  ECI
}

func (e ECGI) String() string { return fmt.Sprintf("%v-0x%07x", e.PLMN, uint32(e.ECI)) }

// EmergencyArea is a 24-bit name that an operator gives to a set of cells
// (TS 36.413 9.2.1.47).
type EmergencyArea uint32

func (a EmergencyArea) String() string { return fmt.Sprintf("0x%06x", uint32(a)) }

// ENB names an eNB worldwide (TS 36.413 9.2.1.37).
type ENB struct {
	PLMN PLMN
	ID   uint32 // 20 bits for a macro eNB, 28 for a home eNB
	Home bool
}

// Cell names the eNB's cell with the given local id. A home eNB has one cell,
// whose identity is the eNB's own.
func (e ENB) Cell(id uint8) ECGI {
	if e.Home {
		return ECGI{e.PLMN, ECI(e.ID)}
	}
	return ECGI{e.PLMN, ECI(e.ID<<8 | uint32(id))}
}

func (e ENB) String() string {
	if e.Home {
		return fmt.Sprintf("%v home eNB %d", e.PLMN, e.ID)
	}
	return fmt.Sprintf("%v macro eNB %d", e.PLMN, e.ID)
}
