package config

import "github.com/tocsin/tocsin/hal"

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
