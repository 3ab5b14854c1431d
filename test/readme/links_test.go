package readme_test

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	fenced      = regexp.MustCompile("(?s)```.*?```")
	inlineCode  = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// files returns those of the repository with a suffix, outside hidden folders and test data.
func files(t *testing.T, suffix string) (found []string) {
	t.Helper()
	require.NoError(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name()[0] == '.' || entry.Name() == "testdata"):
			return fs.SkipDir
		case strings.HasSuffix(name, suffix):
			found = append(found, name)
		}
		return nil
	}))
	require.NotEmpty(t, found)
	return found
}

// anchors returns the names that GitHub gives a page's headings.
func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestEveryRelativeLinkResolves(t *testing.T) {
	checked := 0
	for _, page := range files(t, ".md") {
		prose := inlineCode.ReplaceAllString(fenced.ReplaceAllString(read(t, root, page), ""), "")
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			if strings.Contains(match[1], ":") {
				continue
			}
			checked++
			file, anchor, _ := strings.Cut(match[1], "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := os.Stat(filepath.Join(root, target)); err != nil {
				t.Errorf("%s links to %s: %v", page, match[1], err)
			} else if anchor != "" && !slices.Contains(anchors(read(t, root, target)), anchor) {
				t.Errorf("%s links to %s: no such heading", page, match[1])
			}
		}
	}
	require.Positive(t, checked)
}

func TestReadmeListsEveryPage(t *testing.T) {
	readme := read(t, root, "README.md")
	for _, page := range files(t, ".md") {
		if path.Dir(page) == "docs" {
			assert.Contains(t, readme, "]("+page+")")
		}
	}
}

func TestReadmeAndArchitectureListEveryPublicPackage(t *testing.T) {
	public := make(map[string]bool)
	for _, file := range files(t, ".go") {
		top, _, _ := strings.Cut(file, "/")
		if !slices.Contains([]string{"cmd", "examples", "test", file}, top) && !strings.Contains(file, "internal/") {
			public[path.Dir(file)] = true
		}
	}
	require.NotEmpty(t, public)
	for _, page := range []string{"README.md", "docs/architecture.md"} {
		text := read(t, root, page)
		for name := range public {
			assert.Contains(t, text, "`"+name+"`", page)
		}
	}
}
