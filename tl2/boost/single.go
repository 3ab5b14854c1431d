package boost

import (
	"fmt"
	"hash/maphash"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

var singleSeed = maphash.MakeSeed()

// lockWhole takes the one abstract lock of an object, which is named by its address.
func lockWhole[T any](tx *tl2.Tx, object *T, name fmt.Stringer, mode locks.Mode, eager bool) {
	locks.Acquire((*stm.Tx)(tx), locks.Request{ID: maphash.Comparable(singleSeed, object), Mode: mode, Of: name, Eager: eager})
}

func checkCapacity(what string, n, least int) {
	if n < least {
		panic(stm.Misuse(fmt.Sprintf("boost: %s must be at least %d, not %d", what, least, n)))
	}
}
