package main

import (
	"context"
	"sync"

	anacrolix "github.com/anacrolix/stm"

	"github.com/transactors/transactors/tl2"
)

var background = context.Background()

const (
	accounts    = 1024
	readsAtOnce = 10
)

func variables() []comparison {
	against := func(stm, mutex func() (func(int), func())) []contender {
		return []contender{{"anacrolix/stm", stm, faster(8)}, {"sync.Mutex", mutex, nil}}
	}
	return []comparison{
		{"increment", contender{start: increment(nil)}, against(anacrolixIncrement, mutexIncrement)},
		{"read 10 variables", contender{start: readTen}, against(anacrolixReadTen, mutexReadTen)},
		{"transfer", contender{start: transfer}, against(anacrolixTransfer, mutexTransfer)},
		{"Retry ping-pong", contender{start: retryPingPong}, []contender{
			{"anacrolix/stm", anacrolixPingPong, faster(4)}, {"sync.Cond", condPingPong, nil},
		}},
	}
}

func handlers() []comparison {
	with := func(phase string, register func(*tl2.Tx)) comparison {
		return comparison{"empty " + phase, contender{start: increment(register)},
			[]contender{{"no handler", increment(nil), atMostExtra(15)}}}
	}
	return []comparison{
		with("OnPrepare", func(tx *tl2.Tx) { tx.OnPrepare(func() error { return nil }) }),
		with("BeforeCommit", func(tx *tl2.Tx) { tx.BeforeCommit(nothing) }),
		with("AfterCommit", func(tx *tl2.Tx) { tx.AfterCommit(nothing) }),
		with("BeforeAbort", func(tx *tl2.Tx) { tx.BeforeAbort(nothing) }),
		with("AfterAbort", func(tx *tl2.Tx) { tx.AfterAbort(nothing) }),
	}
}

func increment(also func(*tl2.Tx)) func() (func(int), func()) {
	return func() (func(int), func()) {
		return func(n int) {
			v := tl2.NewVar(0)
			for range n {
				check(tl2.Atomically(background, func(tx *tl2.Tx) error {
					v.Set(tx, v.Get(tx)+1)
					if also != nil {
						also(tx)
					}
					return nil
				}))
			}
			expect("count", v.Load(), n)
		}, nothing
	}
}

func intOf(value any) int {
	n, _ := value.(int)
	return n
}

func anacrolixIncrement() (func(int), func()) {
	return func(n int) {
		v := anacrolix.NewVar(0)
		add := anacrolix.VoidOperation(func(tx *anacrolix.Tx) { tx.Set(v, intOf(tx.Get(v))+1) })
		for range n {
			anacrolix.Atomically(add)
		}
		expect("count", intOf(anacrolix.AtomicGet(v)), n)
	}, nothing
}

func mutexIncrement() (func(int), func()) {
	return func(n int) {
		var mu sync.Mutex
		v := 0
		for range n {
			mu.Lock()
			v++
			mu.Unlock()
		}
		expect("count", v, n)
	}, nothing
}

func filled[V any](n int, one func() V) []V {
	all := make([]V, n)
	for i := range all {
		all[i] = one()
	}
	return all
}

func ourOnes(n int) []*tl2.Var[int] { return filled(n, func() *tl2.Var[int] { return tl2.NewVar(1) }) }

func anacrolixOnes(n int) []*anacrolix.Var {
	return filled(n, func() *anacrolix.Var { return anacrolix.NewVar(1) })
}

func readTen() (func(int), func()) {
	vars := ourOnes(readsAtOnce)
	return func(n int) {
		sum := 0
		for range n {
			check(tl2.Atomically(background, func(tx *tl2.Tx) error {
				for _, v := range vars {
					sum += v.Get(tx)
				}
				return nil
			}))
		}
		expect("sum", sum, n*readsAtOnce)
	}, nothing
}

func anacrolixReadTen() (func(int), func()) {
	vars := anacrolixOnes(readsAtOnce)
	return func(n int) {
		sum := 0
		read := anacrolix.VoidOperation(func(tx *anacrolix.Tx) {
			for _, v := range vars {
				sum += intOf(tx.Get(v))
			}
		})
		for range n {
			anacrolix.Atomically(read)
		}
		expect("sum", sum, n*readsAtOnce)
	}, nothing
}

func mutexReadTen() (func(int), func()) {
	vars := filled(readsAtOnce, func() int { return 1 })
	return func(n int) {
		var mu sync.Mutex
		sum := 0
		for range n {
			mu.Lock()
			for _, v := range vars {
				sum += v
			}
			mu.Unlock()
		}
		expect("sum", sum, n*readsAtOnce)
	}, nothing
}

// pair picks two different accounts for the ith transfer, the same for everyone.
func pair(i int) (from, to int) {
	bits := uint64(i) * 0x9e3779b97f4a7c15
	from = int(bits >> 54)
	return from, (from + 1 + int(bits>>32&511)) % accounts
}

func expectTotal(balance func(i int) int) {
	total := 0
	for i := range accounts {
		total += balance(i)
	}
	expect("total", total, accounts)
}

func transfer() (func(int), func()) {
	vars := ourOnes(accounts)
	return func(n int) {
		for i := range n {
			from, to := pair(i)
			check(tl2.Atomically(background, func(tx *tl2.Tx) error {
				vars[from].Set(tx, vars[from].Get(tx)-1)
				vars[to].Set(tx, vars[to].Get(tx)+1)
				return nil
			}))
		}
		expectTotal(func(i int) int { return vars[i].Load() })
	}, nothing
}

func anacrolixTransfer() (func(int), func()) {
	vars := anacrolixOnes(accounts)
	var from, to int
	move := anacrolix.VoidOperation(func(tx *anacrolix.Tx) {
		tx.Set(vars[from], intOf(tx.Get(vars[from]))-1)
		tx.Set(vars[to], intOf(tx.Get(vars[to]))+1)
	})
	return func(n int) {
		for i := range n {
			from, to = pair(i)
			anacrolix.Atomically(move)
		}
		expectTotal(func(i int) int { return intOf(anacrolix.AtomicGet(vars[i])) })
	}, nothing
}

func mutexTransfer() (func(int), func()) {
	vars := filled(accounts, func() int { return 1 })
	return func(n int) {
		var mu sync.Mutex
		for i := range n {
			from, to := pair(i)
			mu.Lock()
			vars[from]--
			vars[to]++
			mu.Unlock()
		}
		expectTotal(func(i int) int { return vars[i] })
	}, nothing
}

// volley has two players take n turns each. One operation is a turn of both.
func volley(n int, turn func(player int)) {
	play := func(player int) func() {
		return func() {
			for range n {
				turn(player)
			}
		}
	}
	beside(play(1), play(0))
}

func retryPingPong() (func(int), func()) {
	return func(n int) {
		ball := tl2.NewVar(0)
		volley(n, func(player int) {
			check(tl2.Atomically(background, func(tx *tl2.Tx) error {
				hits := ball.Get(tx)
				if hits%2 != player {
					tx.Retry()
				}
				ball.Set(tx, hits+1)
				return nil
			}))
		})
		expect("hits", ball.Load(), 2*n)
	}, nothing
}

func anacrolixPingPong() (func(int), func()) {
	return func(n int) {
		ball := anacrolix.NewVar(0)
		hit := func(player int) anacrolix.Operation {
			return anacrolix.VoidOperation(func(tx *anacrolix.Tx) {
				hits := intOf(tx.Get(ball))
				tx.Assert(hits%2 == player)
				tx.Set(ball, hits+1)
			})
		}
		turns := [2]anacrolix.Operation{hit(0), hit(1)}
		volley(n, func(player int) { anacrolix.Atomically(turns[player]) })
		expect("hits", intOf(anacrolix.AtomicGet(ball)), 2*n)
	}, nothing
}

func condPingPong() (func(int), func()) {
	return func(n int) {
		cond, hits := sync.NewCond(new(sync.Mutex)), 0
		volley(n, func(player int) {
			cond.L.Lock()
			for hits%2 != player {
				cond.Wait()
			}
			hits++
			cond.L.Unlock()
			cond.Signal()
		})
		expect("hits", hits, 2*n)
	}, nothing
}
