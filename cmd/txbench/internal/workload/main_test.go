package workload

import (
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/disk"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == disk.WorkerArg {
		cli.Main(Main)
	}
	goleak.VerifyTestMain(m)
}
