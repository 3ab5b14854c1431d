package kmeans

import (
	"bytes"
	"errors"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var plain = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "", "\u2212", "-")

// decode returns a file's lines. A legacy code page needs no guess: digits are the
// same in all of them, and any other byte in a number is refused.
func decode(data []byte) ([]string, error) {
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
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("not a text file: unpack it, or save it as CSV")
	}
	return strings.Split(plain.Replace(strings.TrimSuffix(string(data), "\x1a")), "\n"), nil
}
