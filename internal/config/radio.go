package config

import (
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/hal/modem"
)

// ModemConfig describes the modem and its cells. Modem must be set.
func (c *Config) ModemConfig() modem.Config {
	m := modem.Config{Socket: modem.Socket(c.Modem.Socket)}
	m.GSM, m.LTE = c.CellsOn(ModemRadio)
	m.UMTS = c.UMTSCellsOn(ModemRadio)
	if c.Modem.Board != "" {
		m.Board = &c.Modem.Profile
	}
	return m
}

// CellsOn returns the cells that a driver serves.
func (c *Config) CellsOn(r Radio) (gsm []hal.GSMCell, lte []hal.LTECell) {
	if c.GSM != nil && c.GSM.Radio == r {
		for _, cell := range c.GSM.Cells {
			gsm = append(gsm, cell.GSMCell)
		}
	}
	if c.LTE != nil && c.LTE.Radio == r {
		for _, cell := range c.LTE.Cells {
			lte = append(lte, cell.LTECell)
		}
	}
	return gsm, lte
}
