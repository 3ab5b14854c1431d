package depend

import (
	"fmt"
	"slices"
	"strings"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
)

// namedLimit is the most variables that one error names.
const namedLimit = 8

// unordered is the verdict for a cluster with no serial order. Other partners or
// other values may give it one, so it runs again until some member has had enough.
func unordered(members []*stm.Tx, cycle []*stm.Var) stm.Verdict {
	enough := false
	for _, tx := range members {
		enough = tx.CountDeadlock() || enough
	}
	if !enough {
		return stm.Verdict{Outcome: stm.Rerun, Cause: observe.NoOrder}
	}
	var names []string
	for _, v := range cycle {
		if len(names) == namedLimit {
			names = append(names, "and others")
			break
		}
		if name := v.String(); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return stm.Failure(observe.NoOrder, fmt.Errorf(
		"%w: they must commit together, but each has read what another writes (%s); "+
			"let only one of them write it, use Call in place of Request, or update it after the commit with a service's Send",
		stm.ErrConflict, strings.Join(names, ", ")))
}
