// Package sqlfaults tests sqltx on a real PostgreSQL, with broken connections, cancellation
// and killed processes. Every test ends with memory, store and databases in agreement, no
// connection in use and no transaction left open or prepared.
package sqlfaults
