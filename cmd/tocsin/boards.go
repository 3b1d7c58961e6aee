package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/boards"
)

func boardsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "boards [NAME | FILE]",
		Short: "List the built-in board profiles, or check and print one",
		Long: `List the built-in board profiles, which say how a modem is wired. With a name
or a file, check that profile and print it.

For a board of your own, save the nearest profile, edit it, and give its path as
modem.board.`,
		Example: `  tocsin boards
  tocsin boards raspberry-pi-4 > my-board.yaml`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return listBoards(cmd.OutOrStdout())
			}
			if _, err := boards.Load(args[0]); err != nil {
				return err
			}
			text, err := boards.Source(args[0])
			if err == nil {
				_, err = cmd.OutOrStdout().Write(text)
			}
			return err
		},
	}
}

func listBoards(out io.Writer) error {
	const row = "%-18s%-16s%s\n"
	fmt.Fprintf(out, row, "NAME", "SPI PORT", "BOARD")
	for _, name := range boards.Names() {
		b, err := boards.Load(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, row, name, b.SPI.Device(), b.Description)
	}
	return nil
}
