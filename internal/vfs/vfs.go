// Package vfs is the store's way to the disk, so that tests can put a faulty one there.
package vfs

import "io"

// FS is the files whose contents must survive a power cut. A change to a file is
// durable after its Sync, and a change to a name after SyncDir.
type FS interface {
	// Open opens a file to read and write. With create, it makes it, or empties it.
	Open(name string, create bool) (File, error)
	Rename(from, to string) error
	Remove(name string) error
	// List returns the names in dir, without dir.
	List(dir string) ([]string, error)
	SyncDir(dir string) error
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	Sync() error
	// Map maps part of the file to read. It may reach beyond the end, and shows what
	// is written later.
	Map(offset int64, length int) (data []byte, unmap func() error, err error)
}
