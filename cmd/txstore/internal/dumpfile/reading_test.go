package dumpfile

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestEverySavedFormGivesTheSameEntries(t *testing.T) {
	for _, text := range []string{
		"# txstore dump\n\"a\" \"\\xff\\r\\n\"\n\"\\u00e9\" \"\\u2212\\ufeff \"\n# end\u00a0of dump\n",
		"\r\n# note\r\n \"é\"\t\"\u2212\ufeff \" \r\n\r\n\"a\"  \"\\xff\\r\\n\"",
		"\"a\" \"\\xff\\r\\n\"\r\ufeff\"é\" \"\u2212\ufeff \"\r\x1a",
	} {
		for _, format := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		} {
			data, err := format.NewEncoder().Bytes([]byte(text))
			require.NoError(t, err)
			entries, err := Parse(data)
			require.NoError(t, err, "%q in %v", text, format)
			var found []string
			for _, e := range entries {
				found = append(found, e.Key, e.Value)
			}
			require.Equal(t, []string{"a", "\xff\r\n", "é", "\u2212\ufeff "}, found, "%q in %v", text, format)
		}
	}
}

func TestADoubtfulFileIsRefusedWithLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                           "no entries",
		"PK\x03\x04\x00":             "line 1 has a zero byte",
		"\n\"caf\xe9\" \"1\"":        "line 2: a character is not valid Unicode",
		"a 1":                        "line 1: expected a key",
		"“a” “1”":                    "line 1: expected a key in straight double quotes",
		`"a"`:                        "line 1: expected a value",
		`"a","1"`:                    "line 1: expected a value",
		`"a""1"`:                     "line 1: no space follows the key",
		`"a" "C:\dir"`:               "line 1: the value has no closing quote, or a bad escape",
		`"a" "1" "2"`:                "follows the value",
		"\"a\" \"1\"\n\n\"a\" \"2\"": `line 3: the key "a" is on line 1 too`,
		startMark + "\n" + startMark + "\n" + endMark: "line 1: the dump that starts here is cut short",
		`"` + strings.Repeat("k", 1025) + `" ""`:      "line 1: the key has 1025 bytes",
	} {
		_, err := Parse([]byte(text))
		require.ErrorContains(t, err, want, "%q", text)
	}
}

func TestADumpCutAnywhereOrFailedIsRefused(t *testing.T) {
	for _, failure := range []error{nil, errors.New("damage")} {
		var out bytes.Buffer
		require.Equal(t, failure, Write(&out, func(yield func(key, value []byte) bool) error {
			yield([]byte("a"), []byte("1"))
			yield([]byte("b"), []byte("2"))
			return failure
		}))
		_, err := Parse(out.Bytes())
		require.Equal(t, failure == nil, err == nil)
		for n := range out.Len() - 1 {
			_, err := Parse(out.Bytes()[:n])
			require.Error(t, err, "%q", out.Bytes()[:n])
		}
	}
}
