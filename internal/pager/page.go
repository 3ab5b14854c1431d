package pager

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

const (
	pageSize = 4096
	// Payload is how many bytes of a page are its user's.
	Payload = pageSize - 8
	// MaxPages is how many pages a space can have.
	MaxPages = 1 << 30
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Page is Payload bytes, and then a checksum.
type Page [pageSize]byte

// blank is every page that has never been written.
var blank Page

// pageID is a space in its high half, and a page's number there in the low.
type pageID uint64

func (id pageID) space() uint32  { return uint32(id >> 32) }
func (id pageID) number() uint32 { return uint32(id) }

func (id pageID) String() string { return fmt.Sprintf("page %d of space %d", id.number(), id.space()) }

// checksum holds the page's name as well, so a page in the wrong place fails it. Its
// top bit is set, so a page of zeros does.
func (p *Page) checksum(id pageID) uint64 {
	return (uint64(crc32.Checksum(p[:Payload], castagnoli)) ^ uint64(id)*0x9e3779b97f4a7c15) | 1<<63
}

func (p *Page) seal(id pageID) { le.PutUint64(p[Payload:], p.checksum(id)) }

func (p *Page) sound(id pageID) bool { return le.Uint64(p[Payload:]) == p.checksum(id) }
