package stm

// pooledLimit is the largest log that a pooled transaction keeps for reuse.
const pooledLimit = 4096

// Truncate shortens a log to n entries and lets go of what the others point to.
func Truncate[E any](log []E, n int) []E {
	var zero E
	// Logs are mostly of one or two entries, where clear's call costs more.
	for i := len(log) - 1; i >= n; i-- {
		log[i] = zero
	}
	return log[:n]
}

// Recycle empties a log, and drops it if one huge transaction made it grow.
func Recycle[E any](log []E) []E {
	if cap(log) > pooledLimit {
		return nil
	}
	return Truncate(log, 0)
}
