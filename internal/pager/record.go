package pager

import (
	"bytes"
	"errors"
	"hash/crc32"
)

// A record is a header, then for each page its id and the runs of bytes that changed.
const (
	recordHeader = 24 // checksum 4, length 4, position 8, synced 8
	recordAlign  = 8
	maxRecord    = 1 << 30
	diffStep     = 16 // a run begins and ends on a multiple of this
)

var errBadRecord = errors.New("not a valid record")

// change is one page's part of a record.
type change struct {
	id   pageID
	runs []byte // offset 2, length 2, bytes; checked by decodeChanges
}

// appendChange adds what differs between two versions of a page.
func appendChange(record []byte, id pageID, old, now *Page) []byte {
	const stride = 16 * diffStep
	record = le.AppendUint64(record, uint64(id))
	sizeAt := len(record)
	record = le.AppendUint16(record, 0)
	same := func(at int) bool { return [diffStep]byte(old[at:]) == [diffStep]byte(now[at:]) }
	for at := 0; at < pageSize; {
		if at%stride == 0 && bytes.Equal(old[at:at+stride], now[at:at+stride]) {
			at += stride
			continue
		}
		start := at
		for at < pageSize && !same(at) {
			at += diffStep
		}
		if at == start {
			at += diffStep
			continue
		}
		record = le.AppendUint16(le.AppendUint16(record, uint16(start)), uint16(at-start))
		record = append(record, now[start:at]...)
	}
	le.PutUint16(record[sizeAt:], uint16(len(record)-sizeAt-2))
	return record
}

// sealRecord pads a record, and fills in the header that was left room for.
func sealRecord(record []byte, salt, position, synced uint64) []byte {
	le.PutUint32(record[4:], uint32(len(record)))
	le.PutUint64(record[8:], position)
	le.PutUint64(record[16:], synced)
	le.PutUint32(record, recordChecksum(record, salt))
	return append(record, make([]byte, padded(len(record))-len(record))...)
}

func padded(length int) int { return (length + recordAlign - 1) / recordAlign * recordAlign }

// recordChecksum is salted anew at each recovery, or a record that outlived a torn
// one before it could come back to life later.
func recordChecksum(record []byte, salt uint64) uint32 {
	return crc32.Update(uint32(salt), castagnoli, record[4:]) ^ uint32(salt>>32)
}

// recordLength returns the unpadded length that a header gives, if it is one for position.
func recordLength(header []byte, position uint64) (int, bool) {
	length := le.Uint32(header[4:])
	return int(length), le.Uint64(header[8:]) == position && length >= recordHeader && length <= maxRecord
}

// decodeRecord checks a whole, unpadded record.
func decodeRecord(record []byte, salt uint64) (changes []change, synced uint64, err error) {
	if len(record) < recordHeader || le.Uint32(record) != recordChecksum(record, salt) {
		return nil, 0, errBadRecord
	}
	changes, err = decodeChanges(record[recordHeader:])
	return changes, le.Uint64(record[16:]), err
}

func decodeChanges(body []byte) (changes []change, err error) {
	for len(body) > 0 {
		if len(body) < 10 || len(body)-10 < int(le.Uint16(body[8:])) {
			return nil, errBadRecord
		}
		c := change{pageID(le.Uint64(body)), body[10:][:le.Uint16(body[8:])]}
		if c.id.number() >= MaxPages || !c.eachRun(func(int, []byte) {}) {
			return nil, errBadRecord
		}
		changes, body = append(changes, c), body[10+len(c.runs):]
	}
	return changes, nil
}

// eachRun reports whether every run lies within a page.
func (c change) eachRun(visit func(offset int, data []byte)) bool {
	for runs := c.runs; len(runs) > 0; {
		if len(runs) < 4 {
			return false
		}
		offset, length := int(le.Uint16(runs)), int(le.Uint16(runs[2:]))
		if length > len(runs)-4 || offset+length > pageSize {
			return false
		}
		visit(offset, runs[4:][:length])
		runs = runs[4+length:]
	}
	return true
}
