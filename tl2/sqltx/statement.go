package sqltx

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/transactors/transactors/internal/stm"
)

// inspect refuses a query that would end the database's transaction or upset its
// savepoints, and reports whether it is nothing but SELECT. It guards against accidents,
// and is no parser.
func inspect(query string, d dialect) (selects bool, err error) {
	selects = true
	inBody := false // of a trigger or function, which has statements of its own, and an END
	for query != "" {
		var verb, bare string
		verb, query = d.nextWord(query)
		object := query
		bare, query = d.nextStatement(query)
		selects = selects && (verb == "" || verb == "SELECT")
		switch verb {
		case "CREATE":
			inBody = opensBody.MatchString(bare)
			continue
		case "PREPARE":
			if object, _ = d.nextWord(object); object != "TRANSACTION" {
				continue
			}
		case "END":
			if inBody {
				inBody = false
				continue
			}
		case "BEGIN", "START", "COMMIT", "ROLLBACK", "ABORT", "SAVEPOINT", "RELEASE":
		default:
			continue
		}
		return false, stm.Misuse(fmt.Sprintf(
			"sqltx: %s is not allowed: the database commits with the memory transaction, and Nested makes a savepoint", verb))
	}
	return selects, nil
}

var (
	opensBody = regexp.MustCompile(`(?is)\bTRIGGER\b.*\bBEGIN\b|\bBEGIN\s+ATOMIC\b`)
	dollarTag = regexp.MustCompile(`^\$([\pL_][\pL\d_]*)?\$`)
	escaped   = regexp.MustCompile(`(?s)^'(\\.|''|[^'\\])*'`)
)

func after(text, end string) string {
	_, rest, _ := strings.Cut(text, end)
	return rest
}

func (d dialect) skipComment(text string) (rest string, skipped bool) {
	if strings.HasPrefix(text, "--") {
		return after(text, "\n"), true
	}
	if !strings.HasPrefix(text, "/*") {
		return text, false
	}
	text = text[2:]
	for depth := 1; depth > 0 && text != ""; {
		switch {
		case strings.HasPrefix(text, "*/"):
			depth, text = depth-1, text[2:]
		case strings.HasPrefix(text, "/*") && d == postgres:
			depth, text = depth+1, text[2:]
		default:
			text = text[1:]
		}
	}
	return text, true
}

func (d dialect) nextWord(text string) (word, rest string) {
	blank := func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' }
	for skipped := true; skipped; {
		text, skipped = d.skipComment(strings.TrimLeftFunc(text, blank))
	}
	rest = strings.TrimLeftFunc(text, unicode.IsLetter)
	return strings.ToUpper(text[:len(text)-len(rest)]), rest
}

// nextStatement cuts text at the first semicolon outside quotes and comments, and returns the
// first part without those. Both are empty if there is no such semicolon.
func (d dialect) nextStatement(text string) (bare, rest string) {
	var kept strings.Builder
	for strings.Contains(text, ";") {
		i := strings.IndexAny(text, ";'\"`[$-/")
		before := text[:i]
		kept.WriteString(before + " ")
		text = text[i:]
		switch rest, comment := d.skipComment(text); {
		case comment:
			text = rest
		case text[0] == ';':
			return kept.String(), text[1:]
		case text[0] == '$' && d != sqlite && dollarTag.MatchString(text):
			tag := dollarTag.FindString(text)
			text = after(text[len(tag):], tag)
		case text[0] == '[' && d == sqlite:
			text = after(text, "]")
		case d == postgres && endsInE(before) && escaped.MatchString(text):
			text = text[len(escaped.FindString(text)):]
		case strings.IndexByte("'\"`", text[0]) >= 0:
			text = after(text[1:], text[:1])
		default:
			text = text[1:]
		}
	}
	return "", ""
}

// endsInE reports whether text ends in the prefix of a string that has backslash escapes.
func endsInE(text string) bool {
	return strings.EqualFold(text[len(strings.TrimRightFunc(text, unicode.IsLetter)):], "e")
}
