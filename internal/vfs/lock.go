package vfs

import (
	"errors"
	"os"
)

// Lock is a lock between processes, which the kernel releases when its holder dies.
// Two Locks on one file exclude each other even within a process.
type Lock struct{ file *os.File }

// OpenLock opens a lock file, making it if need be.
func OpenLock(name string) (*Lock, error) {
	f, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return &Lock{f}, nil
}

// Lock waits to hold it alone.
func (l *Lock) Lock() error { return flock(l.file, exclusive) }

// Share waits to hold it with others who share.
func (l *Lock) Share() error { return flock(l.file, shared) }

// TryLock reports whether it could be held alone. If not, a share may have been lost.
func (l *Lock) TryLock() (bool, error) {
	err := flock(l.file, exclusive|noWait)
	if errors.Is(err, errHeld) {
		return false, nil
	}
	return err == nil, err
}

// Unlock releases it.
func (l *Lock) Unlock() { _ = flock(l.file, unlock) } // it fails only for a closed file

// Close unlocks first, since a child process between fork and exec shares the file.
func (l *Lock) Close() error {
	l.Unlock()
	return l.file.Close()
}

// MapShared maps the lock file as memory that all its openers share. With grow, it
// is first made long enough, by writing, so that a full disk is an error and no fault.
func (l *Lock) MapShared(length int, grow bool) ([]byte, func() error, error) {
	size, err := osFile{l.file}.Size()
	if err == nil && size < int64(length) {
		if !grow {
			return nil, nil, errors.New(l.file.Name() + " is too short")
		}
		_, err = l.file.WriteAt(make([]byte, length), 0)
	}
	if err != nil {
		return nil, nil, err
	}
	return mapFile(l.file, 0, length, true)
}
