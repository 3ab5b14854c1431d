// Txdemo shows communicating transactions at work. See docs/commands.md.
package main

import (
	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txdemo/internal/demo"
)

func main() { cli.Main(demo.Main) }
