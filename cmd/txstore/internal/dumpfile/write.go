// Package dumpfile is the text form of a tree: on each line a key and a value, quoted
// as in Go. What it writes is printable ASCII, so that no change of encoding or of line
// ends can alter a byte, and lies between two marks, so that a cut shows.
package dumpfile

import (
	"bufio"
	"io"
	"strconv"
)

const (
	startMark = "# txstore dump"
	endMark   = "# end of dump"
)

// Write dumps the entries that walk yields. If walk fails, the dump has no end mark.
func Write(out io.Writer, walk func(yield func(key, value []byte) bool) error) error {
	w := bufio.NewWriter(out) // keeps its first error for Flush
	_, _ = w.WriteString(startMark + "\n")
	var line []byte
	err := walk(func(key, value []byte) bool {
		line = append(strconv.AppendQuoteToASCII(line[:0], string(key)), ' ')
		line = append(strconv.AppendQuoteToASCII(line, string(value)), '\n')
		_, err := w.Write(line)
		return err == nil
	})
	if err != nil {
		_ = w.Flush() // or a short dump would be empty, and pass for a file with no entries
		return err
	}
	_, _ = w.WriteString(endMark + "\n")
	return w.Flush()
}
