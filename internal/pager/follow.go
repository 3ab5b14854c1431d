package pager

import (
	"errors"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"
)

// This file keeps the process's pages up with the log and with checkpoints, whoever
// made them.

// mappingSize is how much of the data file one mapping covers: 1 GiB, or 16 MiB where
// addresses are scarce. Growth adds mappings and never moves one, so it stops no reader.
const mappingSize = 16 << 20 << (6 * (bits.UintSize / 64))

// follow makes the pages current up to position. The caller has a pin.
func (s *Store) follow(position uint64) error {
	if s.followed.Load() >= position {
		if s.shared.checkpointed.Load() <= s.checkpointed.Load() || !s.following.TryLock() {
			return nil
		}
	} else {
		s.following.Lock()
	}
	defer s.following.Unlock()
	for {
		if s.shared.checkpointed.Load() > s.checkpointed.Load() {
			if err := s.loadCheckpoint(); err != nil {
				return err
			}
		}
		from := s.followed.Load()
		if from >= position {
			return nil
		}
		// A checkpoint that began before the pin may take the log from under it.
		stopped, err := s.log.scan(from, position, s.salt, s.replay)
		if err == nil || s.shared.checkpointed.Load() <= stopped {
			return s.log.damage(stopped, err)
		}
	}
}

// replay installs a record's pages. It needs following.
//
// A page may be copied while a checkpoint is writing it. The versions made from it are
// then right from that checkpoint's position on, and no snapshot is older.
func (s *Store) replay(r scanned) error {
	for _, c := range r.changes {
		e, page := s.ref(c.id), new(Page)
		if v := e.versions.Load(); v != nil {
			*page = *v.page
		} else if base := e.base.Load(); base != nil {
			*page = *base
		}
		c.eachRun(func(offset int, data []byte) { copy(page[offset:], data) })
		s.install(e, page, r.end)
	}
	s.followed.Store(r.end)
	return nil
}

// install needs following.
func (s *Store) install(e ref, page *Page, position uint64) *version {
	v := &version{position: position, page: page, length: 1, pruneAt: 2}
	if older := e.versions.Load(); older != nil {
		v.older.Store(older)
		if v.length, v.pruneAt = older.length+1, older.pruneAt; v.length > v.pruneAt {
			s.prune(v)
		}
	} else {
		s.dirty = append(s.dirty, e)
		s.dirtyPages.Store(int64(len(s.dirty)))
	}
	e.versions.Store(v)
	return v
}

// loadCheckpoint maps the pages that the newest checkpoint has added, and forgets the
// versions that it has saved. It needs following.
func (s *Store) loadCheckpoint() error {
	h, err := readHeader(s.data, s.path(dataName))
	if err != nil || h.position < s.header.position {
		return err
	}
	if size, err := s.data.Size(); err != nil {
		return err
	} else if h.pages > uint64(size) || uint64(size) < (headerPages+h.pages)*pageSize {
		return damaged(s.path(dataName), "it has been cut to %d bytes, and should hold %d pages", size, h.pages)
	}
	if err := s.loadIndex(h); err != nil {
		return err
	}
	s.header = h
	s.checkpointed.Store(h.position) // before the versions go: see watch.Changed
	s.dirty = slices.DeleteFunc(s.dirty, func(e ref) bool {
		saved := !e.changedSince(h.position)
		if saved {
			e.versions.Store(nil)
		}
		return saved
	})
	s.dirtyPages.Store(int64(len(s.dirty)))
	raise(&s.followed, h.position)
	return nil
}

// loadIndex reads which pages the data file has gained. A page never moves.
func (s *Store) loadIndex(h header) error {
	known := s.header.pages
	ids := make([]byte, (h.pages-known)*8)
	if _, err := s.index.ReadAt(ids, int64(known*8)); errors.Is(err, io.EOF) {
		return damaged(s.path(indexName), "it is too short for the %d pages of %s", h.pages, s.path(dataName))
	} else if err != nil {
		return err
	}
	if crc32.Update(s.header.indexSum, castagnoli, ids) != h.indexSum {
		return damaged(s.path(indexName), "it fails its checksum, or %s is another store's", s.path(dataName))
	}
	for place := headerPages + known; len(ids) > 0; place, ids = place+1, ids[8:] {
		id, offset := pageID(le.Uint64(ids)), place*pageSize
		if id.number() >= MaxPages {
			return damaged(s.path(indexName), "it lists %v", id)
		}
		if offset/mappingSize == uint64(len(s.mappings)) {
			mapping, unmap, err := s.data.Map(int64(offset/mappingSize*mappingSize), mappingSize)
			if err != nil {
				return err
			}
			s.mappings = append(s.mappings, mapping)
			s.closeLater(unmap)
		}
		e := s.ref(id)
		e.place = uint32(place)
		e.base.Store((*Page)(s.mappings[offset/mappingSize][offset%mappingSize:]))
	}
	return nil
}
