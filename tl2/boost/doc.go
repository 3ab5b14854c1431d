// Package boost provides transactional collections made by boosting (Herlihy and
// Koskinen): an ordinary concurrent object is changed at once, under an abstract lock
// that keeps out only operations that do not commute, and the inverse is applied if
// the transaction or scope is rolled back. [Locks], [OnUndo] and [OnCommit] do the
// same for an object of your own.
//
// Use them where transactions over variables would conflict for no real reason, or
// are too long to run again. They mix freely with variables and messages.
//
// Locks are waited for in place and held until the transaction ends. A deadlock is
// detected, and one transaction in it runs again. So does one that keeps a wanted
// lock while it stays parked, in a receive for instance. Members of one cluster that
// need the same key get cluster.ErrConflict.
//
// A NaN key, or a capacity below 1, panics and changes nothing. So does a comparison
// function's own panic. Iterators are valid only in the transaction that made them.
package boost
