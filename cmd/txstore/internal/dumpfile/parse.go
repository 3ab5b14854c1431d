package dumpfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/transactors/transactors/cmd/internal/textfile"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

// Entry is a line of a dump.
type Entry struct {
	Key, Value string
	line       int
}

// Parse returns a file's entries in key order. Every one of them fits in a tree.
func Parse(data []byte) ([]Entry, error) {
	lines, err := textfile.Lines(data)
	if err != nil {
		return nil, fmt.Errorf(`%w: unpack it, or write each zero byte as \x00`, err)
	}
	var entries []Entry
	started, marked := 0, false // the line of a start mark that awaits its end; whether there was any
	for i, line := range lines {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			line = strings.Join(strings.Fields(line), " ")
		}
		switch {
		case line == startMark && started != 0:
			return nil, cutShort(started)
		case line == startMark:
			started, marked = i+1, true
		case line == endMark:
			started = 0
		case line != "" && line[0] != '#':
			entry, err := parseLine(line)
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", i+1, err)
			}
			entry.line = i + 1
			entries = append(entries, entry)
		}
	}
	if started != 0 {
		return nil, cutShort(started)
	}
	if len(entries) == 0 && !marked {
		return nil, errors.New("it has no entries, and is not the dump of an empty tree")
	}
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Or(strings.Compare(a.Key, b.Key), a.line-b.line) })
	for i := 1; i < len(entries); i++ {
		if a, b := entries[i-1], entries[i]; a.Key == b.Key {
			return nil, fmt.Errorf("line %d: the key %.40q is on line %d too", b.line, b.Key, a.line)
		}
	}
	return entries, nil
}

func cutShort(line int) error {
	return fmt.Errorf("line %d: the dump that starts here is cut short, or its last line was edited: no line reads %q", line, endMark)
}

func parseLine(line string) (e Entry, err error) {
	if strings.ContainsRune(line, unicode.ReplacementChar) {
		return e, errors.New(`a character is not valid Unicode: save the file as UTF-8, or write the byte as \xNN`)
	}
	if e.Key, line, err = field(line, "key", cobtree.MaxKeySize); err != nil {
		return e, err
	}
	// With no space between, "a""b" is more likely one field of a CSV file.
	if strings.HasPrefix(line, `"`) {
		return e, errors.New(`no space follows the key: write a quote inside it as \"`)
	}
	if e.Value, line, err = field(strings.TrimSpace(line), "value", cobtree.MaxValueSize); err != nil {
		return e, err
	}
	if line != "" {
		return e, fmt.Errorf("%.40q follows the value", line)
	}
	return e, nil
}

// field takes a quoted string from the start of text.
func field(text, what string, limit int) (value, rest string, err error) {
	if !strings.HasPrefix(text, `"`) {
		return "", "", fmt.Errorf(`expected a %s in straight double quotes, found %.40q; a line is "key" "value"`, what, text)
	}
	quoted, err := strconv.QuotedPrefix(text)
	if err != nil {
		return "", "", fmt.Errorf(`the %s has no closing quote, or a bad escape (write a backslash as \\)`, what)
	}
	if value, err = strconv.Unquote(quoted); len(value) > limit {
		err = fmt.Errorf("the %s has %d bytes, and the limit is %d", what, len(value), limit)
	}
	return value, text[len(quoted):], err
}
