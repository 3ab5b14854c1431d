// Package kmeans clusters points, with one transaction for each point in each pass.
//
// On normalised points the result does not depend on the order of the commits.
package kmeans

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/transactors/transactors/cmd/txbench/internal/crew"
	"github.com/transactors/transactors/tl2"
)

const (
	chunk     = 32
	settled   = 0.05 // the share of points that may change cluster in the last pass
	maxPasses = 500
)

// Result is a clustering.
type Result struct {
	Centres Points
	Counts  []int
	Passes  int
}

// pass adds each point to the count and sums of its nearest centre, updates member,
// and returns how many points changed cluster.
type pass func(centres Points, member, counts []int, sums Points) (changed int, err error)

// Run finds k clusters, where k is from 1 to the number of points.
func Run(ctx context.Context, workers crew.Crew, points Points, k int) (Result, error) {
	return iterate(points, k, func(centres Points, member, counts []int, sums Points) (int, error) {
		tallies := make([]tally, k)
		for c := range tallies {
			tallies[c] = newTally(len(points[0]))
		}
		var changed atomic.Int64
		err := workers.Each(ctx, len(points), chunk, func(ctx context.Context, from, to int) error {
			for i := from; i < to; i++ {
				c, _ := centres.nearest(points[i])
				if member[i] != c {
					member[i] = c
					changed.Add(1)
				}
				if err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					tallies[c].add(tx, points[i])
					return nil
				}); err != nil {
					return err
				}
			}
			return nil
		})
		for c, t := range tallies {
			counts[c] = t.load(sums[c])
		}
		return int(changed.Load()), err
	})
}

// Sequential is Run with no workers and no transactions.
func Sequential(ctx context.Context, points Points, k int) (Result, error) {
	return iterate(points, k, func(centres Points, member, counts []int, sums Points) (changed int, _ error) {
		for i, point := range points {
			if ctx.Err() != nil {
				return 0, context.Cause(ctx)
			}
			c, _ := centres.nearest(point)
			if member[i] != c {
				member[i] = c
				changed++
			}
			counts[c]++
			for d, x := range point {
				sums[c][d] += x
			}
		}
		return changed, nil
	})
}

func iterate(points Points, k int, assign pass) (Result, error) {
	r := Result{Centres: make(Points, k)}
	for c := range k {
		r.Centres[c] = slices.Clone(points[int64(c)*int64(len(points))/int64(k)])
	}
	member := slices.Repeat([]int{-1}, len(points))
	for {
		r.Passes++
		r.Counts = make([]int, k)
		sums := zeros(k, len(points[0]))
		changed, err := assign(r.Centres, member, r.Counts, sums)
		if err != nil {
			return Result{}, err
		}
		for c, count := range r.Counts {
			if count == 0 {
				continue // an empty cluster keeps its centre
			}
			for d, sum := range sums[c] {
				r.Centres[c][d] = sum / float64(count)
			}
		}
		if float64(changed) <= settled*float64(len(points)) || r.Passes == maxPasses {
			return r, nil
		}
	}
}

// Check returns an error unless r counts every point once and equals want.
func (r Result) Check(points Points, want Result) error {
	total := 0
	for _, count := range r.Counts {
		total += count
	}
	if total != len(points) {
		return fmt.Errorf("the clusters hold %d points of %d", total, len(points))
	}
	for c, centre := range r.Centres {
		if r.Counts[c] != want.Counts[c] || !slices.Equal(centre, want.Centres[c]) {
			return fmt.Errorf("cluster %d has %d points around %v, but in a sequential run %d around %v",
				c, r.Counts[c], centre, want.Counts[c], want.Centres[c])
		}
	}
	return nil
}

// Spread is the mean squared distance from a point to its nearest centre.
func (r Result) Spread(points Points) (mean float64) {
	for _, point := range points {
		_, distance := r.Centres.nearest(point)
		mean += distance / float64(len(points))
	}
	return mean
}
