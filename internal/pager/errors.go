package pager

import (
	"errors"
	"fmt"

	"github.com/transactors/transactors/internal/stm"
)

// Errors that package durable exports.
var (
	ErrClosed   = errors.New("durable: the store is closed")
	ErrDamaged  = errors.New("durable: damaged or foreign file")
	ErrReadOnly = errors.New("durable: a View cannot write")
)

const errNilStore stm.Misuse = "durable: the store is nil, or was not made by Open"

func damaged(file, format string, args ...any) error {
	return fmt.Errorf("%w: %s: %s", ErrDamaged, file, fmt.Sprintf(format, args...))
}
