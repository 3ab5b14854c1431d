package transactor_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func memoryInUse() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc + stats.StackInuse)
}

// With no goroutine and no timer, an idle service has no way to use the processor.
func TestIdleServicesHoldNoGoroutineAndUnder6KiB(t *testing.T) {
	const services = 100_000
	ctx := testkit.Context(t)
	memory, goroutines := memoryInUse(), runtime.NumGoroutine()
	system := transactor.NewSystem()
	for i := range services {
		s, err := transactor.Serve(system, func(_ *tl2.Tx, n int) (int, error) { return n, nil })
		if err == nil {
			_, err = s.Ask(ctx, i)
		}
		if err != nil {
			require.NoError(t, err)
		}
	}
	each := (memoryInUse() - memory) / services
	t.Logf("%d bytes each", each)
	require.Less(t, each, int64(6<<10))
	require.LessOrEqual(t, runtime.NumGoroutine(), goroutines)
	require.NoError(t, system.Shutdown(ctx))
}
