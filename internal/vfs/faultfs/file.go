package faultfs

import (
	"errors"
	"io/fs"
	"syscall"

	"github.com/transactors/transactors/internal/vfs"
)

type file struct {
	vfs.File
	fs     *FS
	shadow *shadow
	path   string
}

func (f *file) WriteAt(data []byte, offset int64) (int, error) {
	fault := f.fs.begin(Step{Write, f.path, len(data)})
	defer f.fs.mu.Unlock()
	if fault.Err != nil {
		data = data[:min(fault.Written, len(data))]
	}
	size := f.shadow.cached.size
	if fits := max(0, size+f.fs.room-offset); f.fs.room >= 0 && fits < int64(len(data)) {
		data, fault.Err = data[:fits], &fs.PathError{Op: string(Write), Path: f.path, Err: syscall.ENOSPC}
	}
	n, err := f.File.WriteAt(data, offset)
	f.shadow.write(data[:n], offset)
	if f.fs.room >= 0 {
		f.fs.room -= f.shadow.cached.size - size
	}
	return n, errors.Join(fault.Err, err)
}

func (f *file) Sync() error {
	fault := f.fs.begin(Step{Op: Sync, Path: f.path})
	defer f.fs.mu.Unlock()
	if fault.Err == nil {
		f.shadow.sync()
		f.fs.syncs++
	} else if !errors.Is(fault.Err, ErrKilled) {
		f.shadow.forget()
	}
	return fault.Err
}

func (f *file) Map(offset int64, length int) (data []byte, unmap func() error, err error) {
	err = f.fs.do(Map, f.path, func() (err error) {
		data, unmap, err = f.File.Map(offset, length)
		return err
	})
	return data, unmap, err
}
