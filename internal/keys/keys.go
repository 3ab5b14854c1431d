// Package keys holds the checks that all keyed collections make.
package keys

import "github.com/transactors/transactors/internal/stm"

// ErrNilCompare is the panic of a constructor that is given no comparison.
const ErrNilCompare stm.Misuse = "transactors: the comparison function is nil"

const errNaN stm.Misuse = "transactors: a key is NaN, or holds one, so it is not equal to itself and could never be found"

// Check panics if key is not equal to itself.
func Check[K comparable](key K) {
	if key != key { //nolint:gocritic // that is the test for NaN
		panic(errNaN)
	}
}

// Bounds is a range of keys from From up to, and not including, To. A nil end is open.
type Bounds[K any] struct{ From, To *K }
