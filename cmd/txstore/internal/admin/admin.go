// Package admin holds txstore's subcommands. Only put and load make a store or a
// tree, and only once their entries have been found good.
package admin

import (
	"context"
	"io"

	"github.com/alecthomas/kong"

	"github.com/transactors/transactors/cmd/internal/cli"
)

type commands struct {
	Info   infoCommand   `cmd:"" help:"Show a store's size, trees and regions."`
	Check  checkCommand  `cmd:"" help:"Verify every page's checksum and every tree's structure."`
	Get    getCommand    `cmd:"" help:"Print a key's value."`
	Put    putCommand    `cmd:"" help:"Set a key's value, making the store and the tree if need be."`
	Dump   dumpCommand   `cmd:"" help:"Print a snapshot of a tree as text."`
	Load   loadCommand   `cmd:"" help:"Put a dump's entries, making the store and the tree if need be."`
	Backup backupCommand `cmd:"" help:"Copy a snapshot to a new store, while others go on writing."`
}

type command interface {
	run(ctx context.Context, out io.Writer) error
}

// Main is txstore. It returns the exit code.
func Main(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return cli.Program{
		Name: "txstore", About: "Inspect, check, edit and copy a durable store, even one in use.",
		Grammar: &commands{}, Stdout: stdout, Stderr: stderr,
	}.Run(args, func(_ string, c any) error { return c.(command).run(ctx, stdout) })
}

// verbatim is an argument taken byte for byte. Kong passes a plain string through
// JSON, which replaces whatever is not UTF-8.
type verbatim string

// Decode implements kong.MapperValue.
func (v *verbatim) Decode(ctx *kong.DecodeContext) error {
	token, err := ctx.Scan.PopValue("value")
	*v = verbatim(token.String())
	return err
}
