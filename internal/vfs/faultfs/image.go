package faultfs

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
)

// Image is the files that a power cut left. It is cheap to keep.
type Image struct{ files map[string]content }

// PowerCut returns what the disk might hold if the power went now; f itself goes on.
// Each unsynced sector, length, creation, rename and removal survives with probability
// keep, whatever becomes of the others. Unless keep is 1, some sectors that do are torn.
func (f *FS) PowerCut(seed uint64, keep float64) Image {
	f.mu.Lock()
	defer f.mu.Unlock()
	random := rand.New(rand.NewPCG(seed, 0))
	image := Image{make(map[string]content)}
	if !f.rooted && random.Float64() >= keep {
		return image
	}
	names := maps.Clone(f.durable)
	for _, r := range f.pending {
		if random.Float64() < keep {
			r.apply(names)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(names)) {
		image.files[filepath.Base(path)] = names[path].cut(random, keep)
	}
	return image
}

func (s *shadow) cut(random *rand.Rand, keep float64) content {
	c := content{s.disk.size, slices.Clone(s.disk.sectors)}
	if random.Float64() < keep {
		c.resize(s.cached.size)
	} else if grown := s.cached.size - c.size; grown > 0 && random.Float64() < keep {
		c.resize(c.size + random.Int64N(grown))
	}
	for _, w := range s.writes {
		if w.at >= len(c.sectors) || random.Float64() >= keep {
			continue
		}
		if keep < 1 && random.IntN(4) == 0 {
			torn, now := bytesOf(c.sectors[w.at]), bytesOf(w.value)
			copy(torn[:random.IntN(sectorSize)], now[:])
			w.value = &torn
		}
		c.sectors[w.at] = w.value
	}
	return c
}

// Restore writes the files into dir, which it makes.
func (i Image) Restore(dir string) error {
	err := os.MkdirAll(dir, 0o700)
	for name, c := range i.files {
		data := make([]byte, len(c.sectors)*sectorSize)
		for at, s := range c.sectors {
			if s != nil {
				copy(data[at*sectorSize:], s[:])
			}
		}
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), data[:c.size], 0o600))
	}
	return err
}
