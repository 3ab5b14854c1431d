package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// heap has each worker add a random value and remove the least, by turns.
type heap struct {
	Workers int     `default:"2" help:"Goroutines that run at once."`
	Size    int     `default:"1024" help:"Values in the heap at the start."`
	Contest contest `embed:"" set:"iterations=50000"`
}

var heapVariants = []string{"shared", "exclusive", "plain", "mutex"}

// Validate refuses bad flags.
func (h *heap) Validate() error {
	return cmp.Or(between("workers", h.Workers, 1, mostWorkers), between("size", h.Size, 0, mostElements), h.Contest.validate(heapVariants))
}

func (h *heap) trials() []harness.Trial {
	params := harness.Params{"workers": h.Workers, "size": h.Size}
	return h.Contest.trials(heapVariants, params, func(ctx context.Context, variant string, round int) (harness.Round, error) {
		return h.prepare(ctx, newMinHeap(variant, h.Size+h.Workers), round)
	})
}

// heapLedger follows what one worker has put in and taken out.
type heapLedger struct {
	sum uint64 // wraps round
	// floor is the last value removed. New values go above it, or the heap would
	// fill with large ones and every add would go straight to the top.
	floor int64
	_     padding
}

func (l *heapLedger) add(ctx context.Context, q minHeap, random *rand.Rand) error {
	value := l.floor + 1 + random.Int64N(1<<30)
	l.sum += uint64(value)
	return q.add(ctx, value)
}

func (h *heap) prepare(ctx context.Context, q minHeap, round int) (harness.Round, error) {
	ledgers, random := make([]heapLedger, h.Workers), dice(round, -1)
	for range h.Size {
		if err := cmp.Or(context.Cause(ctx), ledgers[0].add(ctx, q, random)); err != nil {
			return harness.Round{}, err
		}
	}
	op := func(ctx context.Context, random *rand.Rand, worker, i int) error {
		l := &ledgers[worker]
		if i%2 == 0 {
			return l.add(ctx, q, random)
		}
		value, err := q.removeMin(ctx)
		if err == nil && value == 0 {
			return errors.New("the heap was empty after more adds than removes")
		}
		l.sum, l.floor = l.sum-uint64(value), value
		return err
	}
	check := func(ctx context.Context) error {
		var sum uint64
		for i := range ledgers {
			sum += ledgers[i].sum
		}
		return drainHeap(ctx, q, h.Size+h.Contest.Iterations%2*h.Workers, sum)
	}
	return harness.Round{Run: h.Contest.repeat(h.Workers, round, op), Check: check}, nil
}

func drainHeap(ctx context.Context, q minHeap, count int, sum uint64) error {
	for n, last := 0, int64(0); ; n++ {
		value, err := q.removeMin(ctx)
		switch {
		case err != nil:
			return err
		case value == 0 && n != count:
			return fmt.Errorf("%d values were left, not %d", n, count)
		case value == 0 && sum != 0:
			return errors.New("the values that came out are not those that went in")
		case value == 0:
			return nil
		case value < last:
			return fmt.Errorf("%d came out after %d", value, last)
		}
		last, sum = value, sum-uint64(value)
	}
}
