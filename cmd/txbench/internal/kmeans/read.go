// Every line from the first point on is a point, a blank or a comment, or the file is
// refused. A line above it is skipped only if it cannot be a damaged point.

package kmeans

import (
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	// ParseFloat alone would also take NaN, Inf, hexadecimal and underscores.
	number  = regexp.MustCompile(`^[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$`)
	whole   = regexp.MustCompile(`^[+-]?\d+([.,]0*)?$`)
	grouped = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
	// A space may mark thousands in a number between tabs.
	spacedOut = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(\pZ\d{3})+([.,]\d*)?$`)
	// A spreadsheet's error value in place of an id is not a comment.
	errorCell = regexp.MustCompile(`^#(N/A|[A-Z]+(/0)?[!?]|#+[,;\t])`)
	// Data frames leave the name of their id column empty.
	unnamed = regexp.MustCompile(`^ *("")?[,;|\t]`)
)

// row is a line with at least one field.
type row struct {
	line      int
	separator rune
	fields    []string
	unnamed   bool // a heading whose first field was empty
}

func (r row) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", r.line, fmt.Errorf(format, args...))
}

// Parse reads a file with one point a line: a whole-number id, then coordinates.
func Parse(data []byte) (Points, error) {
	lines, err := decode(data)
	if err != nil {
		return nil, err
	}
	var headings, rows []row
	for i, line := range lines {
		if text := strings.TrimSpace(line); strings.HasPrefix(text, "#") && !errorCell.MatchString(text) {
			continue
		}
		switch r := split(i+1, line); {
		case len(r.fields) == 0:
		case len(rows) == 0 && (!number.MatchString(r.fields[0]) || unnamed.MatchString(line) && counts(r.fields)):
			r.unnamed = unnamed.MatchString(line)
			headings = append(headings, r)
		default:
			rows = append(rows, r)
		}
	}
	if err := checkHeadings(headings, rows); err != nil {
		return nil, err
	}
	points, err := convert(rows)
	if err != nil {
		return nil, err
	}
	return points, checkDecimalMark(rows)
}

// split cuts a line at the first separator that leaves a number in front, or failing
// that at the first that occurs. It drops empty fields at either end.
func split(lineNumber int, line string) row {
	line = strings.TrimSpace(line)
	var found []row
	for _, separator := range ";\t|," {
		if !strings.ContainsRune(line, separator) {
			continue
		}
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.TrimLeadingSpace = separator, separator != '\t'
		fields, err := reader.Read()
		if err != nil { // a stray quote stays in its field, which is then no number
			fields = strings.Split(line, string(separator))
		}
		for i := range fields {
			fields[i] = strings.TrimSpace(fields[i])
		}
		for len(fields) > 0 && fields[0] == "" {
			fields = fields[1:]
		}
		for len(fields) > 0 && fields[len(fields)-1] == "" {
			fields = fields[:len(fields)-1]
		}
		found = append(found, row{line: lineNumber, separator: separator, fields: fields})
		if len(fields) == 0 || number.MatchString(fields[0]) && (separator != '\t' || !strings.Contains(line, " ")) {
			return found[len(found)-1]
		}
	}
	spaced := row{line: lineNumber, separator: ' ', fields: strings.Fields(line)}
	if len(found) == 0 {
		return spaced
	}
	// Spaces may stand for tabs, unless that would hide an empty field or split a number.
	fields := found[0].fields
	if number.MatchString(spaced.fields[0]) && !slices.Contains(fields, "") && !slices.ContainsFunc(fields, spacedOut.MatchString) {
		return spaced
	}
	return found[0]
}

func checkHeadings(headings, rows []row) error {
	for _, h := range headings {
		// With as many fields as a point, it may be one that follows an empty column.
		if h.unnamed && counts(h.fields) && len(rows) > 0 && len(h.fields) == len(rows[0].fields) {
			return h.errorf("this could be a point or the columns' numbers: remove the empty column before it")
		}
		numeric := slices.ContainsFunc(h.fields, number.MatchString) && !counts(h.fields[1:])
		fraction := slices.ContainsFunc(h.fields, func(f string) bool { return number.MatchString(f) && !whole.MatchString(f) })
		if fraction || numeric && (len(rows) == 0 || len(h.fields) == len(rows[0].fields)) {
			return h.errorf("the id %.40q is not a whole number; if the line is a heading, start it with #", h.fields[0])
		}
	}
	if len(rows) == 0 {
		return errors.New("no points: each line needs a whole-number id, then coordinates")
	}
	first := rows[0]
	if len(headings) == 0 {
		if len(first.fields) > 3 && first.fields[0] == "0" && first.fields[1] == "1" && counts(first.fields) {
			return first.errorf("this could be a point or the columns' numbers: put a header above it, or start it with #")
		}
		return nil
	}
	return checkHeader(headings[len(headings)-1], first)
}

func checkHeader(header, first row) error {
	names, columns := len(header.fields), len(first.fields)
	id := slices.IndexFunc(header.fields, func(name string) bool { return strings.EqualFold(name, "id") })
	if header.unnamed && names == columns-1 {
		names++
		if id >= 0 {
			id++
		}
	}
	switch {
	case names == columns && id > 0:
		return header.errorf("the id is column %d: make it the first", id+1)
	// Words between spaces may be a title, and a name may have a space in it.
	case names != columns && names > 1 && header.separator != ' ':
		return header.errorf("the header has %d columns, but line %d has %d; if it is a title, start it with #", names, first.line, columns)
	}
	return nil
}

// counts reports whether fields number two or more columns, from 0 or from 1.
func counts(fields []string) bool {
	if len(fields) < 2 {
		return false
	}
	start := 0
	if fields[0] == "1" {
		start = 1
	}
	for i, field := range fields {
		if field != strconv.Itoa(start+i) {
			return false
		}
	}
	return true
}

func convert(rows []row) (Points, error) {
	first := rows[0]
	if len(first.fields) < 2 {
		return nil, first.errorf("an id with no coordinates")
	}
	points := make(Points, len(rows))
	lineOf := map[string]int{}
	for i, r := range rows {
		id := r.fields[0]
		switch {
		case !whole.MatchString(id):
			return nil, r.errorf("the id %.40q is not a whole number: each line needs one before its coordinates", id)
		case len(r.fields) != len(first.fields):
			return nil, r.errorf("%d coordinates, but line %d has %d", len(r.fields)-1, first.line, len(first.fields)-1)
		case lineOf[id] != 0:
			return nil, r.errorf("the id %.40s is on line %d too: each line needs its own before its coordinates", id, lineOf[id])
		}
		lineOf[id] = r.line
		points[i] = make([]float64, len(r.fields)-1)
		for d, field := range r.fields[1:] {
			if field == "" {
				return nil, r.errorf("coordinate %d is empty", d+1)
			}
			if !number.MatchString(field) {
				return nil, r.errorf("coordinate %d, %.40q, is not a plain number such as -1234.5", d+1, field)
			}
			var err error
			if points[i][d], err = strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64); err != nil {
				return nil, r.errorf("coordinate %d, %.40q, is too large", d+1, field)
			}
		}
	}
	return points, nil
}

// checkDecimalMark refuses a file in which a point or a comma may mark thousands: both
// occur, or nothing shows that a comma, or a point among semicolons, marks decimals.
func checkDecimalMark(rows []row) error {
	var example, mark string
	var where row
	proved := false
	for _, r := range rows {
		for _, field := range r.fields[1:] {
			at := strings.IndexAny(field, ".,")
			if at < 0 {
				continue
			}
			if mark == "" {
				example, mark, where = field, field[at:at+1], r
			}
			if field[at:at+1] != mark {
				return r.errorf("%.40q has another decimal mark than %.40q on line %d: use one, and no thousands separators",
					field, example, where.line)
			}
			proved = proved || !grouped.MatchString(field)
		}
	}
	if !proved && (mark == "," || where.separator == ';') {
		return where.errorf("%q in %q may mark decimals or thousands: drop thousands separators, or add a fourth decimal", mark, example)
	}
	return nil
}
