package disk

import (
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/vfs"
)

// slowFS counts the syncs of files and directories, and makes each take longer.
type slowFS struct {
	vfs.FS
	delay time.Duration
	syncs atomic.Int64
}

func (s *slowFS) Open(name string, create bool) (vfs.File, error) {
	file, err := s.FS.Open(name, create)
	if err != nil {
		return nil, err
	}
	return slowFile{file, s}, nil
}

func (s *slowFS) SyncDir(dir string) error {
	s.count()
	return s.FS.SyncDir(dir)
}

func (s *slowFS) count() {
	s.syncs.Add(1)
	time.Sleep(s.delay)
}

type slowFile struct {
	vfs.File
	fs *slowFS
}

func (f slowFile) Sync() error {
	f.fs.count()
	return f.File.Sync()
}
