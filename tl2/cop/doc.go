// Package cop provides transactional structures that search without the
// transaction, and then check the result with it: consistency-oblivious programming
// (Afek, Avni and Shavit).
//
// They are made of ordinary variables, so they take no locks and mix with
// everything else in a transaction. But an operation reads a few variables and not
// a whole path, which is faster and conflicts less.
//
// A NaN key, or an index out of range, panics and changes nothing. So does a
// comparison function's own panic.
package cop
