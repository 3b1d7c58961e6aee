package main

import (
	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
)

func pagesCommand() *cobra.Command { return newShell().pagesCommand() }

func (d *shell) pagesCommand() *cobra.Command {
	var flags contentFlags
	cmd := &cobra.Command{
		Use:   "pages [TEXT]",
		Short: "Show the pages that a text makes, and send nothing",
		Example: `  tocsin-lab pages "Flood warning. Move to high ground now."
  tocsin-lab pages --language ja --file alert.txt`,
		RunE: func(cmd *cobra.Command, words []string) error {
			c, err := flags.build(d, cmd, words)
			if err != nil {
				return err
			}
			cmd.Printf("%v, data coding scheme 0x%02x\n", c, uint8(c.dcs))
			for i, page := range c.pages {
				shown := text.Decode(c.dcs, []cbs.Page{page})
				cmd.Printf("%2d  %s\n    %d of %d octets: %x\n", i+1, text.Printable(shown.String()), page.Length, cbs.PageSize, page.Content)
			}
			return nil
		},
	}
	flags.register(cmd)
	return cmd
}
