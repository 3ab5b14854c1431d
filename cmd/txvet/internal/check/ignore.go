// An ignore comment silences nothing unless it gives a reason.

package check

import (
	"go/ast"
	"go/token"
	"strings"
)

const directive = "//txvet:ignore"

// span is a stretch of source, both ends included.
type span struct{ from, to token.Pos }

// findIgnored records what the file's comments silence: the function of a doc comment,
// the line of a comment that follows code, and otherwise the line below.
func (c *checker) findIgnored(file *ast.File) {
	source := c.pass.Fset.File(file.Pos())
	lineOf := func(pos token.Pos) int { return source.PositionFor(pos, false).Line }
	documented := map[*ast.CommentGroup]*ast.FuncDecl{}
	hasCode := map[int]bool{}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case nil, *ast.CommentGroup:
			return false
		case *ast.FuncDecl:
			documented[n.Doc] = n
		}
		if n.Pos().IsValid() {
			hasCode[lineOf(n.Pos())], hasCode[lineOf(n.End())] = true, true
		}
		return true
	})
	for _, group := range file.Comments {
		for _, comment := range group.List {
			words := strings.Fields(comment.Text)
			if words[0] != directive {
				continue
			}
			if len(words) == 1 || words[1] == "//" {
				c.report(comment.Pos(), "an ignore comment needs a reason: write %s REASON", directive)
				continue
			}
			if decl := documented[group]; decl != nil {
				c.ignored = append(c.ignored, span{decl.Pos(), decl.End()})
				continue
			}
			line := lineOf(comment.Pos())
			if !hasCode[line] {
				line = min(lineOf(group.End())+1, source.LineCount())
			}
			end := file.FileEnd
			if line < source.LineCount() {
				end = source.LineStart(line+1) - 1
			}
			c.ignored = append(c.ignored, span{source.LineStart(line), end})
		}
	}
}
