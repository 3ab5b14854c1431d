package pager

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/transactors/transactors/internal/stm"
)

// describe names a page and its place in the data file.
func (s *Store) describe(e ref) string {
	s.following.Lock()
	defer s.following.Unlock()
	if e.place == 0 {
		return e.id.String()
	}
	return fmt.Sprintf("%v, at byte %d,", e.id, int64(e.place)*pageSize)
}

// Info is the size of a store at one moment.
type Info struct {
	Pages    uint64 // in the data file
	LogBytes uint64 // not yet checkpointed
}

// Info returns the store's size.
func (t *Txn) Info() Info {
	s := t.store
	s.following.Lock()
	defer s.following.Unlock()
	return Info{s.header.pages, s.shared.head.Load() - s.header.position}
}

// eachPage reads, and so checks, every page that the snapshot has.
func (s *Store) eachPage(ctx context.Context, visit func(pageID, *Page) error) error {
	return s.View(ctx, func(tx *stm.Tx) (err error) {
		t, err := s.Join(tx)
		if err != nil {
			return err
		}
		defer t.Catch(&err)
		var ids []uint32
		for id := range s.spaces.Range {
			number, _ := id.(uint32)
			ids = append(ids, number)
		}
		slices.Sort(ids)
		for _, id := range ids {
			space := s.Space(id)
			if !space.each(func(number uint32) bool {
				if page, _ := t.Read(space, number); page != &blank {
					e := space.ref(number)
					if !page.sound(e.id) { // Read may have checked it long ago
						t.Damaged(s.describe(e) + " fails its checksum")
					}
					err = visit(e.id, page)
				}
				err = errors.Join(err, ctx.Err())
				return err == nil
			}) {
				break
			}
		}
		return err
	})
}

// Check verifies the checksum of every page.
func (s *Store) Check(ctx context.Context) error {
	return s.eachPage(ctx, func(pageID, *Page) error { return nil })
}

// Backup copies a snapshot to a new store in dir, which appears whole or not at all.
func (s *Store) Backup(ctx context.Context, dir string) error {
	if dir == "" {
		return stm.Misuse("durable: the backup's directory has no name")
	}
	dir = filepath.Clean(dir)
	if _, err := os.Lstat(dir); err == nil {
		return fmt.Errorf("durable: cannot back up to %s: %w", dir, os.ErrExist)
	}
	partial, err := os.MkdirTemp(filepath.Dir(dir), filepath.Base(dir)+".partial-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(partial)
	backup, err := Open(partial, Options{NoSync: true})
	if err != nil {
		return err
	}
	if err := errors.Join(s.copyTo(ctx, backup), backup.Close()); err != nil {
		return err
	}
	if err := os.Rename(partial, dir); err != nil {
		return err
	}
	return backup.options.FS.SyncDir(filepath.Dir(dir))
}

func (s *Store) copyTo(ctx context.Context, backup *Store) error {
	const batchPages = 256
	var batch []placed
	flush := func() error {
		defer func() { batch = batch[:0] }()
		return stm.Run(ctx, func(tx *stm.Tx) (err error) {
			t, err := backup.Join(tx)
			if err != nil {
				return err
			}
			defer t.Catch(&err)
			for _, p := range batch {
				*t.Write(backup.Space(p.id.space()), p.id.number()) = *p.page
			}
			return nil
		})
	}
	err := s.eachPage(ctx, func(id pageID, page *Page) error {
		if batch = append(batch, placed{id: id, page: clone(page)}); len(batch) == batchPages {
			return flush()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}
