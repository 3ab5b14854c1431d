// Package textfile reads text as editors and shells save it. It guesses no code page:
// a byte that does not decode becomes U+FFFD, which a caller refuses where it matters.
package textfile

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Lines decodes UTF-8, UTF-16 or UTF-32, and splits it at any kind of line end. A
// byte-order mark is dropped from the start of every line, since files get joined.
func Lines(data []byte) ([]string, error) {
	format := unicode.UTF8
	switch start := string(data[:min(len(data), 4)]); {
	case start == "\xff\xfe\x00\x00", start == "\x00\x00\xfe\xff":
		format = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case strings.HasPrefix(start, "\xfe\xff"), bytes.IndexByte(data, 0) == 0:
		format = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case strings.HasPrefix(start, "\xff\xfe"), bytes.IndexByte(data, 0) == 1:
		format = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	data, err := format.NewDecoder().Bytes(data)
	if err != nil {
		return nil, err
	}
	lines := strings.Split(lineEnds.Replace(strings.TrimSuffix(string(data), "\x1a")), "\n")
	for i, line := range lines {
		if strings.Contains(line, "\x00") {
			return nil, fmt.Errorf("line %d has a zero byte, so this is not a text file", i+1)
		}
		lines[i] = strings.TrimLeft(line, "\ufeff")
	}
	return lines, nil
}
