package main

import (
	"fmt"
	"runtime"
	"slices"
	"time"
)

// contender is one way of doing a comparison's work.
type contender struct {
	name string
	// start sets up. work does n operations, and panics if their result is wrong.
	start func() (work func(n int), stop func())
	// target, for a peer, judges our time against its own. It may be nil.
	target *target
}

// comparison is one piece of work, done by us and by each peer.
type comparison struct {
	name  string
	ours  contender
	peers []contender
}

// sample is the cost of one operation in one round.
type sample struct{ nanos, allocs float64 }

// measure returns each contender's samples, ours first. They take turns within
// each round, so that the machine's moods fall on all alike.
func (c comparison) measure(rounds int, slice time.Duration) [][]sample {
	all := append([]contender{c.ours}, c.peers...)
	works, counts := make([]func(int), len(all)), make([]int, len(all))
	for i, contender := range all {
		work, stop := contender.start()
		defer stop()
		works[i], counts[i] = work, calibrate(work, slice)
	}
	samples := make([][]sample, len(all))
	for round := range rounds {
		for turn := range all {
			i := (round + turn) % len(all)
			samples[i] = append(samples[i], timeWork(works[i], counts[i]))
		}
	}
	return samples
}

func calibrate(work func(int), slice time.Duration) int {
	for n := 1; ; n *= 4 {
		if each := timeWork(work, n).nanos; each*float64(n) >= float64(slice/8) {
			return max(1, int(float64(slice)/each))
		}
	}
}

func timeWork(work func(int), n int) sample {
	var before, after runtime.MemStats
	runtime.GC()
	work(1) // refills the pools and regrows the stacks that the collection took
	runtime.ReadMemStats(&before)
	start := time.Now()
	work(n)
	took := time.Since(start)
	runtime.ReadMemStats(&after)
	return sample{float64(took) / float64(n), float64(after.Mallocs-before.Mallocs) / float64(n)}
}

func median(n int, value func(i int) float64) float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	slices.Sort(values)
	return (values[(n-1)/2] + values[n/2]) / 2
}

// growStacks parks goroutines with deep stacks. The runtime then starts new ones
// larger, without which Proto.Actor spends most of its time growing them.
func growStacks() (release func()) {
	const goroutines, depth = 100, 16
	parked, done := make(chan struct{}), make(chan struct{})
	var dive func(depth int) byte
	dive = func(depth int) byte {
		var frame [256]byte
		if depth == 0 {
			parked <- struct{}{}
			<-done
			return 0
		}
		frame[depth] = dive(depth - 1)
		return frame[len(frame)-depth]
	}
	for range goroutines {
		go dive(depth)
		<-parked
	}
	runtime.GC()
	return func() { close(done) }
}

func nothing() {}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func expect[T comparable](what string, got, want T) {
	if got != want {
		panic(fmt.Sprintf("wrong %s: got %v, want %v", what, got, want))
	}
}

// beside runs one function on another goroutine and the other on this one, and
// waits for both.
func beside(there, here func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		there()
	}()
	here()
	<-done
}
