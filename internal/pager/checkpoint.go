package pager

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/transactors/transactors/internal/vfs"
)

const (
	// bytesPerDirtyPage scales the limit on pages held in memory to the log's limit.
	bytesPerDirtyPage = 512
	// behindLimit is how many times over a limit commits may get before they wait.
	behindLimit = 4
	longestPoll = 20 * time.Millisecond
	// writeBatch is how many pages go to the data file in one call.
	writeBatch = 64
)

// checkpointer runs this process's checkpoints, one at a time and in the background.
type checkpointer struct {
	file *vfs.Lock

	// mu guards the rest. Rank: leaf.
	mu      sync.Mutex
	running chan struct{} // closed at the end of the current one; nil if there is none
	stopped bool
}

func (c *checkpointer) stop() {
	c.mu.Lock()
	running := c.running
	c.stopped = true
	c.mu.Unlock()
	if running != nil {
		<-running
	}
}

// behind returns how many times over its limit the log, or the memory, is.
func (s *Store) behind() uint64 {
	checkpointed := s.shared.checkpointed.Load()
	return max(s.shared.head.Load()-checkpointed, uint64(s.dirtyPages.Load())*bytesPerDirtyPage) / s.options.LogLimit
}

// keepUp starts a checkpoint if one is due. If the writers are outrunning it, it
// returns what they should pass to awaitCheckpoint. It needs a pin.
func (s *Store) keepUp() (wait <-chan struct{}) {
	behind := s.behind()
	if behind == 0 || s.failure.Load() != nil {
		return nil
	}
	c := &s.checkpointer
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.running == nil && !c.stopped {
		c.running = make(chan struct{})
		go func() {
			if err := s.checkpoint(); err != nil && !errors.Is(err, ErrClosed) {
				s.fail(fmt.Errorf("a checkpoint failed: %w", err))
			}
			c.mu.Lock()
			defer c.mu.Unlock()
			close(c.running)
			c.running = nil
		}()
	}
	if behind >= behindLimit {
		return c.running
	}
	return nil
}

// awaitCheckpoint holds a writer back until running is closed, whichever process is
// doing the copying. It never waits for a reader. The caller has no pin, or it would be one.
func (s *Store) awaitCheckpoint(ctx context.Context, running <-chan struct{}) {
	for held := false; !held; {
		select {
		case <-running:
			return
		case <-ctx.Done():
			return
		default:
		}
		var p pin // keeps the shared memory mapped
		if s.pin(&p, false) != nil {
			return
		}
		older, err := s.readersBefore(s.shared.saving.Load())
		s.unpin(&p)
		if held = older || err != nil; !held {
			select {
			case <-running:
			case <-time.After(time.Millisecond):
			}
		}
	}
}

// poll calls done, with growing pauses, until it returns true or an error.
func (s *Store) poll(ctx context.Context, done func() (bool, error)) error {
	for pause := 50 * time.Microsecond; ; pause = min(2*pause, longestPoll) {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(pause):
		case <-s.closing:
			return ErrClosed
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *Store) checkpoint() error {
	c := &s.checkpointer
	if err := s.poll(context.Background(), c.file.TryLock); err != nil {
		return err
	}
	defer c.file.Unlock()
	var p pin
	if err := s.pin(&p, false); err != nil {
		return err
	}
	defer s.unpin(&p)
	position := p.snapshot
	s.shared.saving.Store(position)
	s.following.Lock()
	err := s.loadCheckpoint() // its last writer may have died before announcing it
	s.following.Unlock()
	if err = cmp.Or(err, s.follow(position)); err != nil || s.behind() == 0 {
		return err
	}
	err = s.poll(context.Background(), func() (bool, error) {
		older, err := s.readersBefore(position)
		return !older, err
	})
	if err != nil {
		return err
	}
	if err := s.syncTo(position); err != nil {
		return err
	}
	if err := s.save(position, position, s.salt); err != nil {
		return err
	}
	raise(&s.shared.checkpointed, position)
	s.log.closeBefore(position)
	return s.log.trim(position, spareLimit)
}

// placed is a page on its way to the data file.
type placed struct {
	id    pageID
	place uint64 // 0 until it has one
	page  *Page
}

// save writes the pages as of snapshot to the data file, and then a header saying
// that the log goes on from position with salt. The log is durable up to snapshot.
func (s *Store) save(snapshot, position, salt uint64) error {
	s.following.Lock()
	h, dirty := s.header, slices.Clone(s.dirty)
	s.following.Unlock()
	var pages []placed
	for _, e := range dirty {
		if v := e.at(snapshot); v != nil && v.position > h.position {
			pages = append(pages, placed{e.id, uint64(e.place), v.page})
		}
	}
	// New pages go to the end in order of name, so that neighbours stay neighbours.
	slices.SortFunc(pages, func(a, b placed) int { return cmp.Or(cmp.Compare(a.place-1, b.place-1), cmp.Compare(a.id, b.id)) })
	known := h.pages
	var ids []byte
	for i := range pages {
		if pages[i].place == 0 {
			pages[i].place, ids = headerPages+h.pages, le.AppendUint64(ids, uint64(pages[i].id))
			h.pages++
		}
	}
	if headerPages+h.pages > math.MaxUint32 {
		return fmt.Errorf("durable: %s would pass the limit of 16 TiB", s.path(dataName))
	}
	if err := s.writePages(pages); err != nil {
		return err
	}
	if len(ids) > 0 {
		if err := writeSynced(s.index, ids, int64(known*8)); err != nil {
			return err
		}
	}
	h.position, h.salt, h.indexSum = position, salt, crc32.Update(h.indexSum, castagnoli, ids)
	if err := h.write(s.data); err != nil {
		return err
	}
	s.following.Lock()
	defer s.following.Unlock()
	return s.loadCheckpoint()
}

func (s *Store) writePages(pages []placed) error {
	batch := make([]byte, 0, writeBatch*pageSize)
	for i, p := range pages {
		batch = append(batch, p.page[:]...)
		if len(batch) == cap(batch) || i+1 == len(pages) || pages[i+1].place != p.place+1 {
			if _, err := s.data.WriteAt(batch, int64(p.place+1)*pageSize-int64(len(batch))); err != nil {
				return err
			}
			batch = batch[:0]
		}
	}
	return s.data.Sync()
}
