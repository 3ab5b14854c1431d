package kmeans

import (
	"fmt"
	"strings"

	"github.com/transactors/transactors/cmd/internal/textfile"
)

var plain = strings.NewReplacer("\ufeff", "", "\u2212", "-")

// decode returns a file's lines. A legacy code page needs no guess: digits are the
// same in all of them, and any other byte in a number is refused.
func decode(data []byte) ([]string, error) {
	lines, err := textfile.Lines(data)
	if err != nil {
		return nil, fmt.Errorf("%w: unpack it, or save it as CSV", err)
	}
	for i, line := range lines {
		lines[i] = plain.Replace(line)
	}
	return lines, nil
}
