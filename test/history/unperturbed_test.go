//go:build !perturb

package history

const tagFlag = ""

func disturb(uint64) (stop func()) { return func() {} }
