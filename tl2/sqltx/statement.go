package sqltx

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/transactors/transactors/internal/stm"
)

// inspect refuses a query that would end the database's transaction or upset its
// savepoints, and reports whether it is nothing but SELECT. It guards against accidents,
// and is no parser.
func inspect(query string) (selects bool, err error) {
	selects = true
	for query != "" {
		var verb string
		verb, query = nextWord(query)
		switch verb {
		case "", "SELECT":
		case "CREATE": // a trigger's or function's body has statements of its own, and an END
			if body := strings.ToUpper(query); strings.Contains(body, "TRIGGER") || strings.Contains(body, "ATOMIC") {
				return false, nil
			}
			selects = false
		case "PREPARE":
			if object, _ := nextWord(query); object != "TRANSACTION" {
				selects = false
				break
			}
			fallthrough
		case "BEGIN", "START", "COMMIT", "END", "ROLLBACK", "ABORT", "SAVEPOINT", "RELEASE":
			return false, stm.Misuse(fmt.Sprintf(
				"sqltx: %s is not allowed: the database commits with the memory transaction, and Nested makes a savepoint", verb))
		default:
			selects = false
		}
		query = nextStatement(query)
	}
	return selects, nil
}

func after(text, end string) string {
	_, rest, _ := strings.Cut(text, end)
	return rest
}

func skipComment(text string) (rest string, skipped bool) {
	switch {
	case strings.HasPrefix(text, "--"):
		return after(text, "\n"), true
	case strings.HasPrefix(text, "/*"):
		return after(text[2:], "*/"), true
	}
	return text, false
}

func nextWord(text string) (word, rest string) {
	for skipped := true; skipped; {
		text, skipped = skipComment(strings.TrimLeftFunc(text, unicode.IsSpace))
	}
	rest = strings.TrimLeftFunc(text, unicode.IsLetter)
	return strings.ToUpper(text[:len(text)-len(rest)]), rest
}

// nextStatement returns what follows the first semicolon outside quotes and comments.
func nextStatement(text string) string {
	for strings.Contains(text, ";") {
		text = text[strings.IndexAny(text, ";'\"`$-/"):]
		switch rest, comment := skipComment(text); {
		case comment:
			text = rest
		case text[0] == ';':
			return text[1:]
		case text[0] == '$':
			tagEnd := len(text) - len(strings.TrimLeftFunc(text[1:], func(r rune) bool { return unicode.IsLetter(r) || r == '_' }))
			if strings.HasPrefix(text[tagEnd:], "$") {
				text = after(text[tagEnd+1:], text[:tagEnd+1])
			} else {
				text = text[1:]
			}
		case text[0] == '-', text[0] == '/':
			text = text[1:]
		default:
			text = after(text[1:], text[:1])
		}
	}
	return ""
}
