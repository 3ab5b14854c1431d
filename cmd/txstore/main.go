// Txstore inspects, checks, edits and copies a durable store. See docs/commands.md.
package main

import (
	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txstore/internal/admin"
)

func main() { cli.Main(admin.Main) }
