package right

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/sqltx"
)

var (
	ctx   context.Context
	v     tl2.Var[int]
	list  tl2.Var[[]int]
	table tl2.Var[map[int]int]
	array tl2.Var[[2]int]
	count int
)

func outside(ch chan int) {
	ch <- v.Load()
	count++
}

func handlers(tx *tl2.Tx, ch chan int) {
	n := v.Get(tx)
	tx.AfterCommit(func() {
		ch <- n
		count++
		tl2.Atomically(ctx, func(tx *tl2.Tx) error { v.Set(tx, n); return nil })
	})
	named := func() { fmt.Println(v.Load()) }
	tx.AfterAbort(named)
	tx.BeforeCommit(func() { fmt.Println(n) })
}

func results(result, sum int, all []int) {
	tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		result = v.Get(tx)
		sum, all = 0, all[:0]
		local := 0
		for _, n := range list.Get(tx) {
			sum += n
			all = append(all, n)
		}
		return tx.Nested(func(*tl2.Tx) error { local++; return nil })
	})
}

func copies(tx *tl2.Tx) {
	list.Set(tx, append(slices.Clip(list.Get(tx)), 1))
	m := table.Get(tx)
	m = maps.Clone(m)
	m[0]++
	a := array.Get(tx)
	a[0] = 1
}

func harmless(tx *tl2.Tx, db *sqltx.DB, flag *atomic.Bool) {
	var text strings.Builder
	fmt.Fprint(&text, flag.Load())
	db.In(tx).ExecContext(ctx, text.String())
	_ = struct{ tx *tl2.Tx }{tx}
	select {
	case <-ctx.Done():
	default:
	}
}

func boosted(tx *tl2.Tx, mu *sync.Mutex) {
	mu.Lock()
	count++
	mu.Unlock()
	boost.OnUndo(tx, func() { mu.Lock(); count--; mu.Unlock() })
}

func once(store *durable.Store) {
	store.View(ctx, func(*tl2.Tx) error {
		count++
		fmt.Println()
		return nil
	})
}

func silencedLines(*tl2.Tx) {
	count++ //txvet:ignore counts attempts
	//txvet:ignore counts attempts
	count++
}

//txvet:ignore traces attempts
func silencedFunction(*tl2.Tx) {
	count++
	fmt.Println()
}
