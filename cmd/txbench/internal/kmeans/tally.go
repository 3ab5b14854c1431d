package kmeans

import "github.com/transactors/transactors/tl2"

// tally is the count and the sums of the points that one cluster got in one pass.
type tally struct {
	count *tl2.Var[int]
	sums  []*tl2.Var[float64]
}

func newTally(dimensions int) tally {
	t := tally{count: tl2.NewVar(0), sums: make([]*tl2.Var[float64], dimensions)}
	for d := range t.sums {
		t.sums[d] = tl2.NewVar(0.0)
	}
	return t
}

func (t tally) add(tx *tl2.Tx, point []float64) {
	t.count.Set(tx, t.count.Get(tx)+1)
	for d, sum := range t.sums {
		sum.Set(tx, sum.Get(tx)+point[d])
	}
}

// load fills sums and returns the count. Nobody may be adding.
func (t tally) load(sums []float64) int {
	for d, sum := range t.sums {
		sums[d] = sum.Load()
	}
	return t.count.Load()
}
