//go:build linux || darwin

package remotefaults

import (
	"fmt"
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit/pgtest"
)

var (
	shared   = new(cluster)
	postgres = pgtest.Shared("deadlock_timeout=20ms")
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == childFlag {
		fmt.Fprintln(os.Stderr, obey())
		os.Exit(1)
	}
	goleak.VerifyTestMain(stopping{m})
}

type stopping struct{ *testing.M }

func (m stopping) Run() int {
	defer postgres.Stop()
	code := m.M.Run()
	if err := shared.stop(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return code
}

// scenario runs a subtest in parallel. With -short, only the essential ones run.
func scenario(t *testing.T, name string, essential bool, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) {
		if !essential {
			skipIfShort(t)
		}
		t.Parallel()
		test(t)
	})
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
}
