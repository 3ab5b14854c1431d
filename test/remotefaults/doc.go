// Package remotefaults tests package remote with real processes on a cluster of three NATS
// servers. Under a SmallBank load it kills and pauses processes, breaks connections, and loses,
// repeats and delays messages. Every test ends with the money conserved, a serializable history,
// and no branch or lock left.
package remotefaults
