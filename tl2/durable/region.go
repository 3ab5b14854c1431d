package durable

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

const maxRegion = pager.MaxPages * pager.Payload

// Region is a named run of bytes that is read and written like a file. It grows when
// written past its end, up to about 4 TiB; gaps read as zeros and take no room.
type Region struct {
	store       *pager.Store
	size, bytes *pager.Space
}

// Region returns the region with the given name, making an empty one if there is none.
// It runs a transaction of its own, so call it outside any.
func (s *Store) Region(ctx context.Context, name string) (*Region, error) {
	named, err := s.pager().Name(ctx, name, pager.Region)
	if err != nil {
		return nil, err
	}
	return &Region{s.pager(), named.Spaces[0], named.Spaces[1]}, nil
}

func (r *Region) length(t *pager.Txn) int64 {
	page, _ := t.Read(r.size, 0)
	return int64(binary.LittleEndian.Uint64(page[:]))
}

// Size returns the region's length in bytes.
func (r *Region) Size(tx *tl2.Tx) (size int64, err error) {
	t, err := r.join(tx, 0)
	if err != nil {
		return 0, err
	}
	defer t.Catch(&err)
	return r.length(t), nil
}

func (r *Region) join(tx *tl2.Tx, offset int64) (*pager.Txn, error) {
	if r == nil || r.store == nil {
		return nil, stm.Misuse("durable: the region is nil, or was not made by Store.Region")
	}
	if offset < 0 {
		return nil, stm.Misuse(fmt.Sprintf("durable: the offset %d is negative", offset))
	}
	return r.store.Join((*stm.Tx)(tx))
}

// ReadAt fills p from offset on. As for an [io.ReaderAt], if the region ends first it
// returns how much it read, and [io.EOF].
func (r *Region) ReadAt(tx *tl2.Tx, p []byte, offset int64) (n int, err error) {
	t, err := r.join(tx, offset)
	if err != nil {
		return 0, err
	}
	defer t.Catch(&err)
	there := int(max(0, min(int64(len(p)), r.length(t)-offset)))
	if t.CopyOut(p[:there], r.bytes, 0, offset); there < len(p) {
		return there, io.EOF
	}
	return there, nil
}

// WriteAt writes all of p at offset.
func (r *Region) WriteAt(tx *tl2.Tx, p []byte, offset int64) (err error) {
	t, err := r.join(tx, offset)
	if err != nil {
		return err
	}
	if offset > maxRegion-int64(len(p)) {
		return stm.Misuse(fmt.Sprintf("durable: a write at %d would pass a region's limit of %d bytes", offset, int64(maxRegion)))
	}
	if err := t.Writable(); err != nil || len(p) == 0 {
		return err
	}
	defer t.Catch(&err)
	if end := offset + int64(len(p)); end > r.length(t) {
		binary.LittleEndian.PutUint64(t.Write(r.size, 0)[:], uint64(end))
	}
	t.CopyIn(p, r.bytes, 0, offset)
	return nil
}
