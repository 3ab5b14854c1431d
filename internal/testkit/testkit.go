// Package testkit holds what the tests of several packages share.
package testkit

import (
	"context"
	"sync"
	"testing"
	"time"
)

// hangLimit only turns a hang into a failure. No test should come near it.
const hangLimit = 2 * time.Minute

// Context returns a context that ends with the test, or when the test has hung.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), hangLimit)
	t.Cleanup(cancel)
	return ctx
}

// Go runs work on another goroutine, and returns a function that waits for its error.
func Go(work func() error) (wait func() error) {
	done := make(chan error, 1)
	go func() { done <- work() }()
	return sync.OnceValue(func() error { return <-done })
}

// All runs work for 0 to n-1 at once, and returns their errors in that order.
func All(n int, work func(i int) error) []error {
	errs := make([]error, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { errs[i] = work(i) })
	}
	wg.Wait()
	return errs
}
