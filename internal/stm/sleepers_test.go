package stm

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheRosterLetsGoOfUnusedTransactions(t *testing.T) {
	listed := func() int {
		roster.mu.Lock()
		defer roster.mu.Unlock()
		return len(roster.all)
	}
	// Other tests may have left it long, so wait for it to shrink and set no size.
	for i := 0; i < 1<<20; i++ {
		before := listed()
		if newTx().announce(nil); listed() < before {
			return
		}
		if i%4096 == 0 {
			runtime.GC()
		}
	}
	t.Fatal("the roster never shrank")
}

func TestAnnouncingASleepAllocatesNothing(t *testing.T) {
	tx := newTx()
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		tx.announce(retryWait{tx})
		tx.announce(nil)
	}))
}
