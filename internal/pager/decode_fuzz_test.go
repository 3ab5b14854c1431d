package pager

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// Each target also repairs the checksum, or the fuzzer would never get past it.

func FuzzRecord(f *testing.F) {
	f.Add(appendChange(nil, 7, &blank, &Page{0: 1, 4000: 2}), uint64(3))
	f.Add([]byte{1, 0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 16, 1, 0, 9}, uint64(0))
	f.Fuzz(func(t *testing.T, body []byte, salt uint64) {
		_, _, _ = decodeRecord(body, salt)
		record := sealRecord(append(make([]byte, recordHeader), body...), salt, 64, 8)
		length, ok := recordLength(record, 64)
		require.True(t, ok)
		changes, synced, err := decodeRecord(record[:length], salt)
		if err != nil {
			require.ErrorIs(t, err, errBadRecord)
			return
		}
		require.EqualValues(t, 8, synced)
		for _, c := range changes {
			require.Less(t, c.id.number(), uint32(MaxPages))
			require.True(t, c.eachRun(func(offset int, data []byte) { require.LessOrEqual(t, offset+len(data), pageSize) }))
		}
		record[salt%uint64(length)] ^= 1
		_, _, err = decodeRecord(record[:length], salt)
		require.ErrorIs(t, err, errBadRecord)
	})
}

func FuzzHeader(f *testing.F) {
	f.Add(header{salt: 1, position: 2, pages: 3, indexSum: 4}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := decodeHeader(data, "the-file"); err != nil {
			require.ErrorContains(t, err, "the-file")
		}
		b := append(slices.Clone(data), make([]byte, headerSize)...)
		want := header{[16]byte(b), le.Uint64(b[16:]), le.Uint64(b[24:]), le.Uint64(b[32:]), le.Uint32(b[40:])}
		encoded := want.encode()
		got, err := decodeHeader(encoded, "the-file")
		require.NoError(t, err)
		require.Equal(t, want, got)
		encoded[b[44]%headerSize] ^= b[45] | 1
		_, err = decodeHeader(encoded, "the-file")
		require.ErrorContains(t, err, "the-file")
	})
}

func FuzzPage(f *testing.F) {
	f.Add([]byte("old"), []byte("new"), uint32(5), uint16(4090))
	f.Fuzz(func(t *testing.T, before, after []byte, number uint32, at uint16) {
		id, old, now := pageID(number%MaxPages), new(Page), new(Page)
		copy(old[:], before)
		copy(now[at%pageSize:], after)
		now.seal(id)
		changes, err := decodeChanges(appendChange(nil, id, old, now))
		require.NoError(t, err)
		copy(old[:at%pageSize], now[:]) // as a torn checkpoint leaves it
		changes[0].eachRun(func(offset int, data []byte) { copy(old[offset:], data) })
		require.Equal(t, now, old)
		require.True(t, now.sound(id))
		require.False(t, now.sound(id+1))
		require.False(t, blank.sound(id))
		now[at%pageSize] ^= 1
		require.False(t, now.sound(id))
	})
}
