package faultfs

import "slices"

const sectorSize = 512

// sector never changes once it is in a content, so copies of a file share them. Nil is zeros.
type sector = *[sectorSize]byte

func bytesOf(s sector) (b [sectorSize]byte) {
	if s != nil {
		b = *s
	}
	return b
}

type content struct {
	size    int64
	sectors []sector
}

func (c *content) resize(size int64) {
	n := int((size + sectorSize - 1) / sectorSize)
	c.size, c.sectors = size, append(c.sectors, make([]sector, max(0, n-len(c.sectors)))...)[:n]
}

// unsynced is one value that a sector has had, and that the disk may or may not hold.
type unsynced struct {
	at        int
	value     sector
	forgotten bool // by a failed sync
}

// shadow is one file, as it reads and as the disk is sure to have it.
type shadow struct {
	cached, disk content
	writes       []unsynced // oldest first
}

func (s *shadow) write(data []byte, offset int64) {
	if len(data) == 0 {
		return
	}
	s.cached.resize(max(s.cached.size, offset+int64(len(data))))
	for len(data) > 0 {
		at := int(offset / sectorSize)
		var value sector
		b := bytesOf(s.cached.sectors[at])
		n := copy(b[offset%sectorSize:], data)
		if b != [sectorSize]byte{} {
			value = new(b)
		}
		s.cached.sectors[at], s.writes = value, append(s.writes, unsynced{at: at, value: value})
		data, offset = data[n:], offset+int64(n)
	}
}

func (s *shadow) empty() {
	for at := range s.cached.sectors {
		s.writes = append(s.writes, unsynced{at: at})
	}
	s.cached = content{}
}

func (s *shadow) sync() {
	s.disk.resize(s.cached.size)
	saved := make([]bool, len(s.disk.sectors))
	for _, w := range s.writes {
		if w.at < len(saved) && !w.forgotten {
			s.disk.sectors[w.at], saved[w.at] = w.value, true
		}
	}
	s.writes = slices.DeleteFunc(s.writes, func(w unsynced) bool { return w.at >= len(saved) || saved[w.at] })
}

func (s *shadow) forget() {
	for i := range s.writes {
		s.writes[i].forgotten = true
	}
}
