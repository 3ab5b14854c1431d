// Package faultfs is a file layer for tests. It works on the real files of one
// directory, and keeps a shadow of what a disk would be sure to hold. Its syncs change
// only that shadow, so they cost nothing.
package faultfs

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"sync"

	"github.com/transactors/transactors/internal/vfs"
)

// Op is a kind of step.
type Op string

// The steps: all that changes the disk, and mapping.
const (
	Create  Op = "create"
	Write   Op = "write"
	Sync    Op = "sync"
	Map     Op = "map"
	Rename  Op = "rename"
	Remove  Op = "remove"
	SyncDir Op = "syncdir"
)

// Step is a call that is about to be made.
type Step struct {
	Op     Op
	Path   string
	Length int // of a write
}

// Fault is what becomes of a step. The zero value lets it succeed.
//
// A failed Sync forgets what was waiting, as Linux does: it can still be read, but no
// later Sync saves it unless it is written again.
type Fault struct {
	Err     error
	Written int // how much of a failed write is done
}

// ErrKilled is the fault of a process that did not live to make the call. A Sync that
// gets it forgets nothing.
var ErrKilled = errors.New("killed")

// FS is a vfs.FS for one directory.
type FS struct {
	dir string

	// mu guards the rest, and every shadow. Rank: leaf.
	mu             sync.Mutex
	hook           func(Step) Fault
	names, durable map[string]*shadow
	pending        []relink
	rooted         bool  // the directory's own name is durable
	room           int64 // negative for no limit
	syncs          int
}

// relink is a creation (no from), a removal (no to) or a rename.
type relink struct {
	from, to string
	file     *shadow
}

func (r relink) apply(names map[string]*shadow) {
	if names[r.from] == r.file {
		delete(names, r.from)
	}
	if r.to != "" {
		names[r.to] = r.file
	}
}

// New returns the layer for dir, an absolute path. What is there now counts as durable.
func New(dir string) (*FS, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	f := &FS{dir: dir, names: make(map[string]*shadow), rooted: err == nil, room: -1}
	for _, entry := range entries {
		if path := filepath.Join(dir, entry.Name()); !entry.IsDir() {
			data, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			f.names[path] = new(shadow)
			f.names[path].write(data, 0)
			f.names[path].sync()
		}
	}
	f.durable = maps.Clone(f.names)
	return f, nil
}

// Before has hook called before each step, on its goroutine and with no lock held. It
// may sleep to make the disk slow, call PowerCut, or fail the step. Nil removes it.
func (f *FS) Before(hook func(Step) Fault) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = hook
}

// SetRoom lets the files grow by so many bytes in all, or if negative without limit.
func (f *FS) SetRoom(bytes int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.room = bytes
}

// Syncs returns how many syncs of files have succeeded.
func (f *FS) Syncs() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.syncs
}

// begin asks the hook, and returns with mu held.
func (f *FS) begin(step Step) (fault Fault) {
	f.mu.Lock()
	if hook := f.hook; hook != nil {
		f.mu.Unlock()
		fault = hook(step)
		f.mu.Lock()
	}
	if fault.Err != nil {
		fault.Err = &fs.PathError{Op: string(step.Op), Path: step.Path, Err: fault.Err}
	}
	return fault
}

// do runs a step under mu, unless the hook fails it.
func (f *FS) do(op Op, path string, run func() error) error {
	fault := f.begin(Step{Op: op, Path: path})
	defer f.mu.Unlock()
	if fault.Err != nil {
		return fault.Err
	}
	return run()
}

func (f *FS) link(r relink) {
	r.apply(f.names)
	f.pending = append(f.pending, r)
}

func (f *FS) release(s *shadow) {
	if f.room >= 0 && s != nil {
		f.room += s.cached.size
	}
}

// Open implements vfs.FS.
func (f *FS) Open(name string, create bool) (opened vfs.File, err error) {
	open := func() error {
		inner, err := vfs.OS{}.Open(name, create)
		if err != nil {
			return err
		}
		switch s := f.names[name]; {
		case s == nil && !create:
			return errors.Join(errors.New("faultfs: "+name+" was made behind its back"), inner.Close())
		case s == nil:
			f.link(relink{to: name, file: new(shadow)})
		case create:
			f.release(s)
			s.empty()
		}
		opened = &file{inner, f, f.names[name], name}
		return nil
	}
	if create {
		err = f.do(Create, name, open)
		return opened, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	err = open()
	return opened, err
}

// Rename implements vfs.FS.
func (f *FS) Rename(from, to string) error {
	return f.do(Rename, from, func() error {
		err := os.Rename(from, to)
		if err == nil {
			f.release(f.names[to])
			f.link(relink{from, to, f.names[from]})
		}
		return err
	})
}

// Remove implements vfs.FS.
func (f *FS) Remove(name string) error {
	return f.do(Remove, name, func() error {
		err := os.Remove(name)
		if err == nil {
			f.release(f.names[name])
			f.link(relink{from: name, file: f.names[name]})
		}
		return err
	})
}

// List implements vfs.FS.
func (*FS) List(dir string) ([]string, error) { return vfs.OS{}.List(dir) }

// SyncDir implements vfs.FS.
func (f *FS) SyncDir(dir string) error {
	return f.do(SyncDir, dir, func() error {
		switch dir {
		case f.dir:
			f.durable, f.pending = maps.Clone(f.names), nil
		case filepath.Dir(f.dir):
			f.rooted = true
		}
		return nil
	})
}
