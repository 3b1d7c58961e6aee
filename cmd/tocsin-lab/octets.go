package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// octetFlags give a message's contents in hex.
type octetFlags struct {
	octets []byte
	dcs    *cbs.DCS
	raw    bool
}

func (o *octetFlags) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.Func("hex", "send these `OCTETS` as they are: CB Data or GSM pages from a capture, or else 8-bit data", once(hexInto(&o.octets)))
	f.Func("dcs", "the data coding `SCHEME` of --hex, such as 0x48 for UCS-2 or 0x60 for compressed text", optional(&o.dcs, number[cbs.DCS]))
	f.BoolVar(&o.raw, "raw", false, "cut --hex into pages even if it has the form of captured contents")
}

func (o *octetFlags) fromOctets(out io.Writer) (content, error) {
	built, form := captured(o.octets)
	if o.raw || form == "" {
		if over := len(o.octets) - cbs.MaxPages*cbs.PageSize; over > 0 {
			return content{}, fmt.Errorf("--hex is too long by %s for %d pages", screen.Count(over, "octet"), cbs.MaxPages)
		}
		built = content{dcs: text.DCSData}
		for part := range slices.Chunk(o.octets, cbs.PageSize) {
			page := cbs.Page{Length: uint8(len(part))}
			copy(page.Content[:], part)
			built.pages = append(built.pages, page)
		}
	} else {
		fmt.Fprintf(out, "--hex is %s\n", form)
	}
	if o.dcs != nil {
		built.dcs = *o.dcs
	}
	return built, nil
}

// captured recognises contents that are in pages already, and describes their form.
func captured(octets []byte) (built content, form string) {
	if pages, err := text.ParseCBData(octets); err == nil && bytes.Equal(text.CBData(pages), octets) {
		const gsm7 = 0x0f
		return content{dcs: gsm7, pages: pages}, "CB Data, and goes as it is. Its coding is GSM 7-bit unless --dcs gives the capture's"
	}
	// On the CBCH a page starts with its serial number, its identifier, its coding, and
	// its place among the pages (TS 23.041 9.4.1.2).
	const header = 6
	total := len(octets) / (header + cbs.PageSize)
	if total == 0 || total > cbs.MaxPages || len(octets)%(header+cbs.PageSize) != 0 {
		return content{}, ""
	}
	for page := range slices.Chunk(octets, header+cbs.PageSize) {
		if !bytes.HasPrefix(page, octets[:header-1]) || int(page[header-1]) != (len(built.pages)+1)<<4|total {
			return content{}, ""
		}
		built.pages = append(built.pages, cbs.Page{Length: cbs.PageSize, Content: [cbs.PageSize]byte(page[header:])})
	}
	built.dcs = cbs.DCS(octets[4])
	return built, fmt.Sprintf("GSM pages, which go as they are. To keep their name too, give --type %d --serial %v",
		binary.BigEndian.Uint16(octets[2:]), cbs.SerialNumber(binary.BigEndian.Uint16(octets)))
}
