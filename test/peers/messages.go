package main

import (
	"context"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func messages() []comparison {
	return []comparison{
		{"cluster of two", contender{start: clusterOfTwo(false)}, []contender{{"channel ping-pong", channelPingPong, within(3)}}},
		{"cluster of two, cancellable", contender{start: clusterOfTwo(true)}, []contender{{"channel ping-pong", channelPingPong, nil}}},
		{"Post then Take", contender{start: stream}, []contender{
			{"Proto.Actor one-way", protoOneWay, faster(1)}, {"channel of 1,024", channelStream, nil},
		}},
	}
}

func clusterOfTwo(cancellable bool) func() (func(int), func()) {
	newContext := func() (context.Context, func()) {
		if cancellable {
			return context.WithCancel(background)
		}
		return background, nothing
	}
	return func() (func(int), func()) {
		requests, replies := mailbox.New[int](), mailbox.New[int]()
		return func(n int) {
			beside(func() {
				ctx, cancel := newContext()
				defer cancel()
				for range n {
					check(tl2.Atomically(ctx, func(tx *tl2.Tx) error { return replies.Send(tx, must(requests.Receive(tx))) }))
				}
			}, func() {
				ctx, cancel := newContext()
				defer cancel()
				for i := range n {
					expect("reply", i, must(tl2.Compute(ctx, func(tx *tl2.Tx) (int, error) {
						check(requests.Send(tx, i))
						return replies.Receive(tx)
					})))
				}
			})
		}, nothing
	}
}

func channelPingPong() (func(int), func()) {
	requests, replies := make(chan int), make(chan int)
	return func(n int) {
		beside(func() {
			for range n {
				replies <- <-requests
			}
		}, func() {
			for i := range n {
				requests <- i
				expect("reply", <-replies, i)
			}
		})
	}, nothing
}

func stream() (func(int), func()) {
	box := mailbox.New[int]()
	return func(n int) {
		beside(func() {
			for i := range n {
				expect("message", must(box.Take(background)), i)
			}
		}, func() {
			for i := range n {
				check(box.Post(background, i))
			}
		})
	}, nothing
}

func channelStream() (func(int), func()) {
	ch := make(chan int, 1024)
	return func(n int) {
		beside(func() {
			for i := range n {
				expect("message", <-ch, i)
			}
		}, func() {
			for i := range n {
				ch <- i
			}
		})
	}, nothing
}
