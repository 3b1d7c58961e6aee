package config

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// UMTS is the agent as the broadcast function of a home NodeB or a small RNC.
type UMTS struct {
	Radio           Radio
	PrimaryDuration time.Duration

	// Exactly one of the two links is set.
	CBC     *SABP
	Gateway *Gateway

	Cells []UMTSCell
}

// UMTSCell is one UMTS cell.
type UMTSCell struct {
	hal.UMTSCell
	SAI            cbs.SAI // its service area for broadcast
	SchedulePeriod int     // in CTCH occasions
}

func (u *UMTS) schema() mapping {
	return mapping{
		{"radio", word(&u.Radio, VirtualRadio, ModemRadio).or("virtual")},
		{"primary_duration", duration(&u.PrimaryDuration, time.Second, 24*time.Hour).or("1m")},
		{"cbc", defaulted(&u.CBC, (*SABP).schema)},
		{"gateway", optional(&u.Gateway, (*Gateway).schema)},
		{"cells", sections(&u.Cells, maxCells, (*UMTSCell).schema)},
	}
}

func (c *UMTSCell) schema() mapping {
	return mapping{
		{"plmn", plmn(&c.SAI.PLMN).needed("the network's MCC-MNC")},
		{"lac", number(&c.SAI.LAC, 1, 0xffff).needed("the location area code")},
		{"sac", number(&c.SAI.SAC, 0, 0xffff).needed("the service area code for broadcast")},
		{"arfcn", number(&c.ARFCN, 0, maxLTEARFCN)},
		{"ctch", mapping{
			{"period", number(&c.CTCH.Period, 1, 256).or("8")},
			{"offset", number(&c.CTCH.Offset, 0, 255).or("0")},
			{"blocks", number(&c.CTCH.Blocks, 1, cbs.MaxFACHBlocks).or("3")},
			{"schedule_period", number(&c.SchedulePeriod, 2, 128).or("8")},
		}},
	}
}

func (r *reader) checkUMTS(u *UMTS) {
	const barredLAC = 0xfffe // TS 25.419 9.2.11
	r.checkSABP(u)
	names, arfcns := map[string]string{}, map[string]string{}
	for i := range u.Cells {
		c, key := &u.Cells[i], index("umts.cells", i)
		r.checkARFCN(arfcns, key, i, &c.ARFCN)
		if c.SAI.LAC == barredLAC {
			r.fault(key+".lac", "%d is reserved, and names no location area", barredLAC)
		}
		if r.sound(key+".plmn", key+".lac") {
			r.unique(names, key+".sac", "service area "+c.SAI.String())
		}
		if c.CTCH.Offset >= c.CTCH.Period && r.sound(key+".ctch.period") {
			r.fault(key+".ctch.offset", "%d is not below the period of %d frames", c.CTCH.Offset, c.CTCH.Period)
		}
	}
}

// UMTSCellsOn returns the UMTS cells that a driver serves.
func (c *Config) UMTSCellsOn(r Radio) (cells []hal.UMTSCell) {
	if c.UMTS != nil && c.UMTS.Radio == r {
		for _, cell := range c.UMTS.Cells {
			cells = append(cells, cell.UMTSCell)
		}
	}
	return cells
}
