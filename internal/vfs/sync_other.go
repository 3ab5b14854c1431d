//go:build !linux

package vfs

import "os"

// syncData is F_FULLFSYNC on macOS, where a plain fsync does not reach the medium.
func syncData(f *os.File) error { return f.Sync() }
