package abis

import "github.com/tocsin/tocsin/cbs"

// cbchBlock is the nth block of a page, with its block type (TS 44.012 3.3.1).
func cbchBlock(page *cbs.AirPage, n int) (block [23]byte) {
	block[0] = [blocksPerPage]byte{0x20, 0x21, 0x22, 0x33}[n]
	if n == 0 && page.Schedule {
		block[0] = 0x28
	}
	copy(block[1:], page.Octets[n*22:])
	return block
}
