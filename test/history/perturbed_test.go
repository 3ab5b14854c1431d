//go:build perturb

package history

import "github.com/transactors/transactors/internal/perturb"

const tagFlag = " -tags perturb"

func disturb(seed uint64) (stop func()) { return perturb.Enable(seed) }
