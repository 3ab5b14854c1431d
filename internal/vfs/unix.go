//go:build linux || darwin

package vfs

import (
	"errors"
	"os"
	"syscall"
)

const (
	shared    = syscall.LOCK_SH
	exclusive = syscall.LOCK_EX
	noWait    = syscall.LOCK_NB
	unlock    = syscall.LOCK_UN
	errHeld   = syscall.EWOULDBLOCK
)

// Supported returns why the store cannot work on this system, or nil.
func Supported() error { return nil }

// control runs a system call on f, again if a signal interrupts it.
func control(f *os.File, op string, call func(fd int) error) error {
	raw, err := f.SyscallConn()
	if err != nil {
		return err
	}
	var failed error
	err = raw.Control(func(fd uintptr) {
		for failed = call(int(fd)); errors.Is(failed, syscall.EINTR); {
			failed = call(int(fd))
		}
	})
	if failed != nil {
		return &os.PathError{Op: op, Path: f.Name(), Err: failed}
	}
	return err
}

func flock(f *os.File, how int) error {
	return control(f, "flock", func(fd int) error { return syscall.Flock(fd, how) })
}

func mapFile(f *os.File, offset int64, length int, writable bool) (data []byte, unmap func() error, err error) {
	protection := syscall.PROT_READ
	if writable {
		protection |= syscall.PROT_WRITE
	}
	err = control(f, "mmap", func(fd int) (err error) {
		data, err = syscall.Mmap(fd, offset, length, protection, syscall.MAP_SHARED)
		return err
	})
	return data, func() error { return syscall.Munmap(data) }, err
}
