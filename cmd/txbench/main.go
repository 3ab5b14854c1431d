// Txbench runs workloads that measure the library and check their own results.
// See docs/commands.md.
package main

import (
	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/workload"
)

func main() { cli.Main(workload.Main) }
