package pager

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/transactors/transactors/internal/vfs"
)

// The log is one stream of bytes, cut into files. Each is written in full before it
// is used, because a sync that must also record a new length takes half as long again.
const (
	segmentHeader  = 512
	segmentSize    = 1 << 20
	segmentPayload = segmentSize - segmentHeader
	segmentMagic   = "TXLOG\x00\x00\x00"
	allocatedAt    = 32 // a byte that is not 0 once the file has its full size

	segmentPrefix = "log-"
	sparePrefix   = "spare-"
	spareLimit    = 16
)

type segment struct {
	vfs.File
	ready bool // this process has seen to it that it is allocated and its name durable
}

func (l *redoLog) path(number uint64) string {
	return filepath.Join(l.dir, fmt.Sprintf("%s%016x", segmentPrefix, number))
}

func (l *redoLog) header(number uint64, allocated bool) []byte {
	b := le.AppendUint64(append([]byte(segmentMagic), l.id[:]...), number)
	if b = append(b, make([]byte, segmentHeader-len(b))...); allocated {
		b[allocatedAt] = 0xff
	}
	return b
}

// check returns whether a segment is allocated, or how it is damaged.
func (l *redoLog) check(file vfs.File, number uint64) (allocated bool, err error) {
	b := make([]byte, allocatedAt+1)
	if _, err := file.ReadAt(b, 0); err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	if !bytes.Equal(b[:allocatedAt], l.header(number, false)[:allocatedAt]) {
		return false, damaged(l.path(number), "it is not part %d of the log of %s", number, filepath.Join(l.dir, dataName))
	}
	size, err := file.Size()
	if allocated = b[allocatedAt] != 0; err == nil && (size < segmentHeader || allocated && size != segmentSize) {
		err = damaged(l.path(number), "it has been cut or grown to %d bytes", size)
	}
	return allocated, err
}

// list returns the numbers of the segments in order, and the paths of the spares.
func (l *redoLog) list() (numbers []uint64, spares []string, err error) {
	names, err := l.fs.List(l.dir)
	for _, name := range names {
		if digits, ok := strings.CutPrefix(name, segmentPrefix); ok {
			if number, err := strconv.ParseUint(digits, 16, 64); err == nil {
				numbers = append(numbers, number)
			}
		} else if strings.HasPrefix(name, sparePrefix) {
			spares = append(spares, filepath.Join(l.dir, name))
		}
	}
	slices.Sort(numbers)
	return numbers, spares, err
}

// create makes a segment under another name, so that its own never shows half of one.
// An allocated one reuses a spare if there is any.
func (l *redoLog) create(number uint64, allocated bool) (err error) {
	_, spares, err := l.list()
	if err != nil {
		return err
	}
	content, from, reuse := l.header(number, allocated), filepath.Join(l.dir, "log.new"), allocated && len(spares) > 0
	if reuse {
		from = spares[0]
	}
	file, err := l.fs.Open(from, !reuse)
	if err != nil {
		return err
	}
	if size, _ := file.Size(); allocated && size != segmentSize {
		content = append(content, make([]byte, segmentPayload)...)
	}
	if err := errors.Join(writeSynced(file, content, 0), file.Close()); err != nil {
		_ = l.fs.Remove(from)
		return err
	}
	if err := l.fs.Rename(from, l.path(number)); err != nil {
		return err
	}
	return l.fs.SyncDir(l.dir)
}

// prepare makes a segment ready to be written. It needs the write lock.
func (l *redoLog) prepare(number uint64) error {
	ready := func(s *segment) error {
		if s.ready {
			return nil
		}
		allocated, err := l.check(s, number)
		if err == nil && !allocated {
			if err = writeSynced(s, make([]byte, segmentPayload), segmentHeader); err == nil {
				err = writeSynced(s, []byte{0xff}, allocatedAt)
			}
		}
		if err == nil {
			err = l.fs.SyncDir(l.dir) // whoever named it may have died before doing so
		}
		s.ready = err == nil
		return err
	}
	err := l.with(number, ready)
	if errors.Is(err, fs.ErrNotExist) {
		if err = l.create(number, true); err == nil {
			err = l.with(number, func(s *segment) error {
				s.ready = true
				return nil
			})
		}
	}
	return err
}

// trim gives up the segments before position, keeping up to spareCount for reuse.
func (l *redoLog) trim(position uint64, spareCount int) error {
	numbers, spares, err := l.list()
	for ; len(spares) > spareCount; spares = spares[1:] {
		err = errors.Join(err, l.fs.Remove(spares[0]))
	}
	for _, number := range numbers {
		switch spare := filepath.Join(l.dir, fmt.Sprintf("%s%016x", sparePrefix, number)); {
		case number >= position/segmentPayload:
		case len(spares) < spareCount:
			spares, err = append(spares, spare), errors.Join(err, l.fs.Rename(l.path(number), spare))
		default:
			err = errors.Join(err, l.fs.Remove(l.path(number)))
		}
	}
	return err
}
