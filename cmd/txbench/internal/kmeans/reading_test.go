package kmeans

import (
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEverySavedFormGivesTheSamePoints(t *testing.T) {
	for _, text := range []string{
		"1 0.5 -2\n2 30 4.25\n",
		"\r\n 1  .5\t-2 \r\n\r\n# note\r\n2\t3E+1 4.25",
		"id,x,y\r1, 0.5, -2,\r,,\r2,30,4.25,\r\x1a",
		"sep=;\nRun 7\nnº;x;y\n1;0,5;\u22122\n2;30;4,25\n",
		"1 0,5 -2\n2 30 4,25\n",
		"id\tx 1\tx 2\n1\t0,5\t-2\n2\t30\t4,25\n",
		"\"\",\"x, m\",\"y\"\n\"1\",\"0,5\",-2\n\"2\",30,\"4,25\"\n",
		",0,1\n0,0.5,-2\n1,30,4.25\n",
	} {
		for _, format := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
			unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		} {
			data, err := format.NewEncoder().Bytes([]byte(text))
			require.NoError(t, err)
			points, err := Parse(data)
			require.NoError(t, err, "%q in %v", text, format)
			require.Equal(t, Points{{0.5, -2}, {30, 4.25}}, points, "%q in %v", text, format)
		}
	}
}

func TestADoubtfulFileIsRefusedWithLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "no points",
		"PK\x03\x04\x00":         "not a text file",
		"1\n":                    "line 1: an id with no coordinates",
		"1 2 3\n\n2 4\n":         "line 3: 1 coordinates, but line 1 has 2",
		"0.5 2\n0.7 3\n":         `line 1: the id "0.5" is not`,
		"l 5 3\n2 4 6\n":         `line 1: the id "l" is not`,
		"1,5\n#N/A,3\n":          `line 2: the id "#N/A" is not`,
		"1 5\n1 6\n":             "line 2: the id 1 is on line 1 too",
		"1 NaN\n":                `line 1: coordinate 1, "NaN", is not`,
		"1 1e999\n":              "is too large",
		"1\t\t3 \t4\n":           "line 1: coordinate 1 is empty",
		"1\t1 234\t5\n":          `line 1: coordinate 1, "1 234", is not`,
		"1;1,234\n2;999\n":       `line 1: "," in "1,234" may mark`,
		"1;1.234\n2;999\n":       `line 1: "." in "1.234" may mark`,
		"1;0,5\n2;1.234\n":       `line 2: "1.234" has another decimal mark`,
		"0,1,2,3\n7,5,5,5\n":     "line 1: this could be a point",
		"id,x,y\n1,5,\n2,6,\n":   "line 1: the header has 3 columns, but line 2 has 2",
		",1,2,3\n,2,5,5\n":       "line 1: this could be a point",
		"n,x\n1,0,5\n":           "line 1: the header has 2 columns, but line 2 has 3",
		",id,x\n0,7,5\n":         "line 1: the id is column 2",
		"x y id\n3 4 1\n5 6 2\n": "line 1: the id is column 3",
	} {
		_, err := Parse([]byte(text))
		require.ErrorContains(t, err, want, "%q", text)
	}
}
