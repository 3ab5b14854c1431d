package demo

import (
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txdemo/internal/ledger"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == ledger.Subcommand {
		cli.Main(Main)
	}
	goleak.VerifyTestMain(m)
}
