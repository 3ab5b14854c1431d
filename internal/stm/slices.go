package stm

// pooledLimit is the largest log that a pooled transaction keeps whether or not it needs it.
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

// Recycle empties a log, and drops it if it is large and was hardly used.
func Recycle[E any](log *[]E) {
	entries := *log
	*log = (*log)[:0]
	var zero E
	for i := len(entries) - 1; i >= 0; i-- {
		entries[i] = zero
	}
	if cap(entries) > pooledLimit && len(entries) < cap(entries)/8 {
		*log = nil
	}
}
