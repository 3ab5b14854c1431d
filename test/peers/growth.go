package main

import (
	"sync"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// growth compares work of some size with the same at a tenth of it.
func growth() []comparison {
	grow := func(name string, size int, at func(size int) (once, stop func())) comparison {
		sized := func(size int) func() (func(int), func()) {
			return func() (func(int), func()) {
				once, stop := at(size)
				return func(n int) {
					for range n {
						once()
					}
				}, stop
			}
		}
		return comparison{name, contender{start: sized(size)}, []contender{{"a tenth of it", sized(size / 10), within(15)}}}
	}
	return []comparison{
		grow("ring cluster of 10,000", 10_000, ring),
		grow("(the machine: a ring of 10,000 plain channels)", 10_000, channelRing),
		grow("barrier of 10,000", 10_000, meeting),
		grow("transaction of 100,000 variables", 100_000, wideTransaction),
		grow("backlog of 1,000,000", 1_000_000, func(size int) (func(), func()) { return backlog(size, 0) }),
		grow("backlog of 1,000,000 behind 100,000 tentative", 1_000_000, func(size int) (func(), func()) {
			return backlog(size, size/10)
		}),
	}
}

// crew returns a function that has each of size goroutines run its body once, as
// a transaction that also counts in a variable of its own.
func crew(size int, body func(tx *tl2.Tx, i int) error) (once, stop func()) {
	var running sync.WaitGroup
	starts := filled(size, func() chan int { return make(chan int, 1) })
	for i, start := range starts {
		go func() {
			count := tl2.NewVar(0)
			for round := range start {
				check(tl2.Atomically(background, func(tx *tl2.Tx) error {
					count.Set(tx, count.Get(tx)+1)
					return body(tx, i)
				}))
				expect("count", count.Load(), round)
				running.Done()
			}
		}()
	}
	round := 0
	once = func() {
		round++
		running.Add(size)
		for _, start := range starts {
			start <- round
		}
		running.Wait()
	}
	return once, func() {
		for _, start := range starts {
			close(start)
		}
	}
}

func ring(size int) (once, stop func()) {
	boxes := make([]mailbox.Mailbox[int], size)
	return crew(size, func(tx *tl2.Tx, i int) error {
		check(boxes[(i+1)%size].Send(tx, i))
		from, err := boxes[i].Receive(tx)
		expect("neighbour", (from+1)%size, i)
		return err
	})
}

// channelRing has nothing in common between members, so it shows what the same
// goroutines lose to the caches and the collector alone.
func channelRing(size int) (once, stop func()) {
	links := filled(size, func() chan int { return make(chan int, 1) })
	return crew(size, func(_ *tl2.Tx, i int) error {
		links[(i+1)%size] <- i
		expect("neighbour", (<-links[i]+1)%size, i)
		return nil
	})
}

func meeting(size int) (once, stop func()) {
	system, shutDown := newSystem()
	b := must(barrier.New(system, size))
	once, dismiss := crew(size, func(tx *tl2.Tx, _ int) error { return b.Await(tx) })
	return once, func() {
		dismiss()
		shutDown()
	}
}

func wideTransaction(size int) (once, stop func()) {
	vars, round := make([]tl2.Var[int], size), 0
	return func() {
		check(tl2.Atomically(background, func(tx *tl2.Tx) error {
			for i := range vars {
				vars[i].Set(tx, vars[i].Get(tx)+1)
			}
			return nil
		}))
		round++
		expect("last variable", vars[size-1].Load(), round)
	}, nothing
}

// backlog posts and then takes size messages, behind some that stay tentative meanwhile.
func backlog(size, tentative int) (once, stop func()) {
	return func() {
		box := mailbox.New[int]()
		check(tl2.Atomically(background, func(tx *tl2.Tx) error {
			for range tentative {
				check(box.Send(tx, -1))
			}
			for i := range size {
				check(box.Post(background, i))
			}
			for i := range size {
				expect("message", must(box.Take(background)), i)
			}
			return nil
		}))
		expect("messages left", box.Len(), tentative)
	}, nothing
}
