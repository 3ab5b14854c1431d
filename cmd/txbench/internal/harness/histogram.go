package harness

import (
	"math"
	"math/bits"
	"sync/atomic"
	"time"
)

// precision is how many bits after a duration's leading one choose its bucket.
const precision = 6

// histogram counts durations in a fixed 29 KiB, for any number of goroutines at
// once. A percentile is never too low, and at most 1/64 too high.
type histogram struct {
	buckets [(64 - precision) << precision]atomic.Int64
	longest atomic.Int64
}

func (h *histogram) add(d time.Duration) {
	ns := max(int64(d), 0)
	shift := max(bits.Len64(uint64(ns))-precision-1, 0)
	h.buckets[shift<<precision+int(ns>>shift)].Add(1)
	for old := h.longest.Load(); ns > old && !h.longest.CompareAndSwap(old, ns); {
		old = h.longest.Load()
	}
}

func (h *histogram) count() (n int64) {
	for i := range h.buckets {
		n += h.buckets[i].Load()
	}
	return n
}

// quantile returns the duration that the fraction q did not exceed, or 0 if there are none.
func (h *histogram) quantile(q float64) time.Duration {
	rank := int64(math.Ceil(q * float64(h.count())))
	for i := range h.buckets {
		if rank -= h.buckets[i].Load(); rank <= 0 {
			shift := max(i>>precision-1, 0)
			top := int64(i-shift<<precision)<<shift | (1<<shift - 1)
			return time.Duration(min(top, h.longest.Load()))
		}
	}
	return time.Duration(h.longest.Load())
}
