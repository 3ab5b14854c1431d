package main

import (
	"log/slog"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func services() []comparison {
	return []comparison{
		{"Ask", contender{start: ask}, []contender{{"Proto.Actor RequestFuture", protoRequestFuture, faster(5)}}},
		{"transaction with one Call", contender{start: call}, []contender{{"Proto.Actor ping-pong", protoPingPong, faster(1)}}},
		{"Request and Wait", contender{start: request}, []contender{{"Proto.Actor RequestFuture", protoRequestFuture, nil}}},
		{"Post to a service", contender{start: postToService}, []contender{{"Proto.Actor one-way", protoOneWay, nil}}},
	}
}

func newSystem() (*transactor.System, func()) {
	system := transactor.NewSystem()
	return system, func() { check(system.Shutdown(background)) }
}

// counting measures use on a service that adds to a variable and returns the sum.
func counting(use func(*transactor.Service[int, int]) (int, error)) (func(int), func()) {
	system, stop := newSystem()
	count := tl2.NewVar(0)
	service := must(transactor.Serve(system, func(tx *tl2.Tx, n int) (int, error) {
		n += count.Get(tx)
		count.Set(tx, n)
		return n, nil
	}))
	return func(n int) {
		count.Store(0)
		for i := range n {
			expect("answer", must(use(service)), i+1)
		}
	}, stop
}

func ask() (func(int), func()) {
	return counting(func(s *transactor.Service[int, int]) (int, error) { return s.Ask(background, 1) })
}

func call() (func(int), func()) {
	return counting(func(s *transactor.Service[int, int]) (int, error) {
		return tl2.Compute(background, func(tx *tl2.Tx) (int, error) { return s.Call(tx, 1) })
	})
}

func request() (func(int), func()) {
	return counting(func(s *transactor.Service[int, int]) (int, error) {
		return tl2.Compute(background, func(tx *tl2.Tx) (int, error) { return s.Request(tx, 1).Wait(tx) })
	})
}

func postToService() (func(int), func()) {
	system, stop := newSystem()
	left, done := tl2.NewVar(0), make(chan struct{})
	finish := func() { done <- struct{}{} }
	service := must(transactor.Serve(system, func(tx *tl2.Tx, n int) (int, error) {
		if left.Set(tx, left.Get(tx)-n); left.Get(tx) == 0 {
			tx.AfterCommit(finish)
		}
		return 0, nil
	}))
	return func(n int) {
		left.Store(n)
		for range n {
			check(service.Post(background, 1))
		}
		<-done
	}, stop
}

// Proto.Actor's messages are pointers to these, so that sending one allocates nothing.
type (
	ping  struct{}
	pong  struct{}
	begin struct{ n int }
)

// protoActors starts an actor system. stop ends it and all that were spawned.
func protoActors() (root *actor.RootContext, spawn func(actor.ReceiveFunc) *actor.PID, stop func()) {
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger {
		return slog.New(slog.DiscardHandler)
	}))
	var pids []*actor.PID
	spawn = func(receive actor.ReceiveFunc) *actor.PID {
		pids = append(pids, system.Root.Spawn(actor.PropsFromFunc(receive)))
		return pids[len(pids)-1]
	}
	return system.Root, spawn, func() {
		for _, pid := range pids {
			check(system.Root.StopFuture(pid).Wait())
		}
		system.Shutdown()
	}
}

func echo(c actor.Context) {
	if _, ok := c.Message().(*ping); ok {
		c.Respond(&pong{})
	}
}

func protoRequestFuture() (func(int), func()) {
	root, spawn, stop := protoActors()
	pid := spawn(echo)
	return func(n int) {
		for range n {
			_, ok := must(root.RequestFuture(pid, &ping{}, time.Minute).Result()).(*pong)
			expect("answer", ok, true)
		}
	}, stop
}

func protoPingPong() (func(int), func()) {
	root, spawn, stop := protoActors()
	server, left, done := spawn(echo), 0, make(chan struct{})
	client := spawn(func(c actor.Context) {
		switch msg := c.Message().(type) {
		case *begin:
			left = msg.n
			c.Request(server, &ping{})
		case *pong:
			if left--; left > 0 {
				c.Request(server, &ping{})
			} else {
				done <- struct{}{}
			}
		}
	})
	return func(n int) {
		root.Send(client, &begin{n})
		<-done
	}, stop
}

func protoOneWay() (func(int), func()) {
	root, spawn, stop := protoActors()
	left, done := 0, make(chan struct{})
	sink := spawn(func(c actor.Context) {
		switch msg := c.Message().(type) {
		case *begin:
			left = msg.n
		case *ping:
			if left--; left == 0 {
				done <- struct{}{}
			}
		}
	})
	return func(n int) {
		root.Send(sink, &begin{n})
		for range n {
			root.Send(sink, &ping{})
		}
		<-done
	}, stop
}
