package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

func pagesCommand() *cobra.Command { return newShell().pagesCommand() }

func (d *shell) pagesCommand() *cobra.Command {
	var flags messageFlags
	cmd := &cobra.Command{
		Use:   "pages [TEXT]",
		Short: "Show the pages that a text or a CAP file makes, and send nothing",
		Example: `  tocsin-lab pages "Flood warning. Move to high ground now."
  tocsin-lab pages --language ja --file alert.txt
  tocsin-lab pages --cap alert.cap`,
		RunE: func(cmd *cobra.Command, words []string) error {
			if len(words) == 0 && cmd.Flags().NFlag() == 0 {
				return errors.New("the text is empty")
			}
			p, err := flags.compose(d, cmd, words, handset.LTE) // which carries the most
			if err != nil {
				return err
			}
			for _, m := range p.messages {
				printPages(cmd, m, len(p.messages) > 1)
			}
			return nil
		},
	}
	flags.typeFlag(cmd)
	flags.registerContents(cmd)
	return cmd
}

func printPages(cmd *cobra.Command, m message, oneOfSeveral bool) {
	if oneOfSeveral {
		cmd.Printf("%d (%s): ", m.ID, text.Title(m.ID))
	}
	cmd.Printf("%s, data coding scheme 0x%02x\n", m.summary(), uint8(m.dcs))
	for i, page := range m.pages {
		shown := text.Decode(m.dcs, []cbs.Page{page})
		if m.ID == wac.TriggerID {
			shown = text.Decode(text.DCSData, []cbs.Page{page})
		}
		cmd.Printf("%2d  %s\n    %d of %d octets: %x\n", i+1, text.Printable(shown.String()), page.Length, cbs.PageSize, page.Content)
	}
	if m.coordinates != nil {
		printFence(cmd.OutOrStdout(), m)
		cmd.Printf("    %d octets of coordinates: %x\n", len(m.coordinates), m.coordinates)
	}
}
