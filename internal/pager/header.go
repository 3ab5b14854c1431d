package pager

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/transactors/transactors/internal/vfs"
)

// Format is the version of the files that this code writes, and the newest it reads.
const Format = 1

const (
	dataMagic   = "TXSTORE\x00"
	headerSize  = 60
	headerPages = 2 // a copy in each
)

// header is the last checkpoint. The data file begins with two copies, which are
// written one after the other, so that either alone is enough.
type header struct {
	id       [16]byte
	salt     uint64
	position uint64 // the log before this is in the data file
	pages    uint64
	indexSum uint32
}

func (h header) encode() []byte {
	b := append(le.AppendUint32([]byte(dataMagic), Format), h.id[:]...)
	b = le.AppendUint32(le.AppendUint64(le.AppendUint64(le.AppendUint64(b, h.salt), h.position), h.pages), h.indexSum)
	return le.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

var errNewerFormat = errors.New("newer format")

func decodeHeader(b []byte, name string) (h header, err error) {
	switch {
	case len(b) < headerSize || string(b[:8]) != dataMagic:
		return h, damaged(name, "it does not begin as a store does")
	case le.Uint32(b[8:]) > Format:
		return h, fmt.Errorf("durable: %s has a %w, %d, and this release reads up to %d",
			name, errNewerFormat, le.Uint32(b[8:]), Format)
	case le.Uint32(b[headerSize-4:]) != crc32.Checksum(b[:headerSize-4], castagnoli):
		return h, damaged(name, "the header fails its checksum")
	}
	return header{[16]byte(b[12:]), le.Uint64(b[28:]), le.Uint64(b[36:]), le.Uint64(b[44:]), le.Uint32(b[52:])}, nil
}

// readHeader returns the newer sound copy. The second is read first: a checkpoint in
// another process writes it last, so both cannot be caught half written.
func readHeader(file vfs.File, name string) (newest header, err error) {
	found := false
	for copyAt := int64(headerPages - 1); copyAt >= 0; copyAt-- {
		b := make([]byte, headerSize)
		n, readErr := file.ReadAt(b, copyAt*pageSize)
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return newest, readErr
		}
		h, bad := decodeHeader(b[:n], name)
		switch {
		case errors.Is(bad, errNewerFormat):
			return newest, bad
		case bad != nil:
			err = bad
		case !found || h.position > newest.position:
			newest, found = h, true
		}
	}
	if found {
		err = nil
	}
	return newest, err
}

func (h header) write(file vfs.File) error {
	for copyAt := range int64(headerPages) {
		if err := writeSynced(file, h.encode(), copyAt*pageSize); err != nil {
			return err
		}
	}
	return nil
}

func writeSynced(file vfs.File, data []byte, offset int64) error {
	if _, err := file.WriteAt(data, offset); err != nil {
		return err
	}
	return file.Sync()
}
