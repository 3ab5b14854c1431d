//go:build !linux && !darwin

package vfs

import (
	"errors"
	"fmt"
	"os"
	"runtime"
)

const (
	shared = 1 << iota
	exclusive
	noWait
	unlock
)

var errHeld = errors.New("held")

// Supported returns why the store cannot work on this system.
func Supported() error {
	return fmt.Errorf("durable: a store needs the mmap and flock of Linux or macOS, and this is %s: %w",
		runtime.GOOS, errors.ErrUnsupported)
}

func flock(*os.File, int) error { return Supported() }

func mapFile(*os.File, int64, int, bool) ([]byte, func() error, error) { return nil, nil, Supported() }
