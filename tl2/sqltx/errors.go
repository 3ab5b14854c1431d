package sqltx

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// The drivers are the caller's, so their errors are known by their methods and their text.

func sqlState(err error) string {
	if coded, ok := errors.AsType[interface {
		error
		SQLState() string
	}](err); ok {
		return coded.SQLState()
	}
	return ""
}

const (
	undefinedObject = "42704"
	notEnabled      = "55000"

	sqliteBusy, sqliteLocked, sqliteConstraint = 5, 6, 19
	sqliteLockedByOther                        = 262 // in a shared cache
)

func (d *DB) sqliteCode(err error) int { return d.extendedCode(err) & 0xff }

func (d *DB) extendedCode(err error) int {
	if coded, ok := errors.AsType[interface {
		error
		Code() int
	}](err); ok && d.dialect == sqlite {
		return coded.Code()
	}
	return 0
}

// isTransient reports whether the same transaction may succeed if it runs again.
func (d *DB) isTransient(err error) bool {
	state, code, text := sqlState(err), d.sqliteCode(err), err.Error()
	// SQLite also says busy or locked when the body's own unread rows are in the way, as they
	// would be in every attempt.
	busy := (code == sqliteBusy || strings.Contains(text, "database is locked")) && !strings.Contains(text, "statements in progress")
	return state == "40001" || state == "40P01" ||
		d.dialect == sqlite && (busy || d.extendedCode(err) == sqliteLockedByOther) ||
		d.dialect == generic && (strings.Contains(text, "Error 1213") || strings.Contains(text, "Error 1205")) ||
		d.transient != nil && d.transient(err)
}

// refusal reports whether err, from a COMMIT, is the database saying that it did not.
// Anything else may be a reply that was lost.
func (d *DB) refusal(err error) bool {
	state, code := sqlState(err), d.sqliteCode(err)
	return strings.HasPrefix(state, "23") || state == "40001" || state == "40P01" ||
		code == sqliteBusy || code == sqliteLocked || code == sqliteConstraint
}

// pause sleeps for the nth back-off, and reports false if ctx ended first.
func pause(ctx context.Context, n int) bool {
	const first, doublings = 250 * time.Microsecond, 9
	longest := first << min(n, doublings)
	timer := time.NewTimer(longest/2 + rand.N(longest/2))
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}

// contain turns a driver's panic into an error: a commit may be running for a whole cluster.
func contain(err *error) {
	if value := recover(); value != nil {
		*err = stm.Recovered(value)
	}
}
