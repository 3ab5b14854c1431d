package pager

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"unsafe"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/vfs"
)

const defaultLogLimit = 8 << 20

// Open opens the store in dir, making or recovering it if need be.
func Open(dir string, options Options) (*Store, error) {
	if err := vfs.Supported(); err != nil {
		return nil, err
	}
	if dir == "" {
		return nil, stm.Misuse("durable: the directory's name is empty")
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if options.FS == nil {
		options.FS = vfs.OS{}
	}
	options.LogLimit = cmp.Or(options.LogLimit, defaultLogLimit)
	s := &Store{dir: dir, options: options, closing: make(chan struct{})}
	s.log.fs, s.log.dir = options.FS, dir
	s.syncer.idle.L = &s.syncer.mu
	if _, err := os.Stat(s.path(dataName)); err != nil && options.MustExist {
		return nil, fmt.Errorf("durable: there is no store in %s: %w", dir, err)
	}
	if err := makeParents(options.FS, dir); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(s.path(lockDir), 0o700); err != nil {
		return nil, err
	}
	// Opening and closing are one at a time, so the first and the last know they are.
	door, err := s.lockFile("open")
	if err != nil {
		return nil, err
	}
	defer door.Close()
	if err = door.Lock(); err == nil {
		err = s.open()
	}
	if err != nil {
		return nil, errors.Join(err, s.closeAll())
	}
	return s, nil
}

// makeParents makes the directories above dir, durably, which os.MkdirAll does not.
func makeParents(files vfs.FS, dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(parent); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeParents(files, parent); err != nil {
		return err
	}
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return err
	}
	return files.SyncDir(filepath.Dir(parent))
}

func (s *Store) open() error {
	var err error
	for name, lock := range map[string]**vfs.Lock{
		"shared": &s.present, "write": &s.writeLock.file, "checkpoint": &s.checkpointer.file,
	} {
		if *lock, err = s.lockFile(name); err != nil {
			return err
		}
		s.closeLater((*lock).Close)
	}
	s.writeLock.turn = make(chan struct{}, 1)
	first, err := s.present.TryLock()
	if err != nil {
		return err
	}
	memory, unmap, err := s.present.MapShared(sharedSize, first)
	if err != nil {
		return err
	}
	s.shared = (*shared)(unsafe.Pointer(unsafe.SliceData(memory)))
	s.closeLater(unmap)
	if err := s.openFiles(first); err != nil {
		return err
	}
	if first {
		err = s.recover()
	} else if s.shared.salt.Load() != s.salt {
		err = damaged(s.path(lockDir), "it does not match the data file, which was replaced while the store was open")
	}
	if err == nil {
		err = s.present.Share()
	}
	if err == nil {
		err = s.claimSlot()
	}
	return err
}

func (s *Store) openFiles(first bool) (err error) {
	files := s.options.FS
	if s.data, err = files.Open(s.path(dataName), false); errors.Is(err, fs.ErrNotExist) && first {
		if err = s.create(); err == nil {
			s.data, err = files.Open(s.path(dataName), false)
		}
	}
	if err != nil {
		return err
	}
	s.closeLater(s.data.Close)
	if _, err := readHeader(s.data, s.path(dataName)); err != nil {
		return err
	}
	if s.index, err = files.Open(s.path(indexName), false); errors.Is(err, fs.ErrNotExist) {
		return damaged(s.path(indexName), "it is missing")
	} else if err != nil {
		return err
	}
	s.closeLater(s.index.Close)
	if err := s.loadCheckpoint(); err != nil {
		return err
	}
	s.salt, s.log.id, s.rank = s.header.salt, s.header.id, "store "+hex.EncodeToString(s.header.id[:])
	return nil
}

func newSalt() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // it never fails
	return le.Uint64(b[:])
}

// create names the data file last: until then there is no store, and nothing is lost
// by starting again. It refuses to write over anything that a store has used.
func (s *Store) create() error {
	files := s.options.FS
	numbers, _, err := s.log.list()
	if err != nil {
		return err
	}
	used := len(numbers) > 0 && numbers[len(numbers)-1] > 0
	for name, unused := range map[string]int64{s.path(indexName): 0, s.log.path(0): segmentHeader} {
		if info, err := os.Stat(name); err == nil && info.Size() > unused {
			used = true
		}
	}
	if used {
		return damaged(s.path(dataName), "it is missing, but other files of a store are there")
	}
	h := header{salt: newSalt()}
	_, _ = rand.Read(h.id[:])
	s.log.id = h.id
	content := make([]byte, headerPages*pageSize)
	copy(content, h.encode())
	copy(content[pageSize:], h.encode())
	if err := cmp.Or(s.writeFile(indexName, nil), s.writeFile("data.new", content), s.log.create(0, false)); err != nil {
		return err
	}
	// Not after the rename: an Open that finds a data file would never do it again.
	if err := files.SyncDir(filepath.Dir(s.dir)); err != nil {
		return err
	}
	return files.Rename(s.path("data.new"), s.path(dataName))
}

func (s *Store) writeFile(name string, content []byte) error {
	file, err := s.options.FS.Open(s.path(name), true)
	if err != nil {
		return err
	}
	return errors.Join(writeSynced(file, content, 0), file.Close())
}
