// Package history holds only tests: it runs random concurrent programs, records
// what they saw, and checks the record against the library's promises.
// docs/testing.md has the method and the commands.
package history
