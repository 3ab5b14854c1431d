package workload

import (
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/transactors/transactors/cmd/internal/cli"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && children[os.Args[1]] != nil {
		cli.Main(Main)
	}
	goleak.VerifyTestMain(m)
}
