// Package page writes charts as one HTML page that needs no other file, or each as an SVG file.
package page

import (
	"embed"
	"html/template"
	"io"
)

//go:embed page.html chart.svg
var sources embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{"number": number, "draw": draw}).ParseFS(sources, "*"))

// Page is a report.
type Page struct {
	Machine  string
	Sections []Section
}

// Section is the experiments of one paper.
type Section struct {
	Title, Source string
	Charts        []Chart
}

// Chart has a value for each series at each label.
type Chart struct {
	Name     string // of its anchor and its file
	Title    string
	Unit     string
	Note     string
	Commands []string
	Labels   []string
	Series   []Series
	// Across names the horizontal axis of a chart of lines, whose labels are numbers. Without it
	// the chart has bars.
	Across string
}

// Series is one line, or the bars of one colour.
type Series struct {
	Name   string
	Values []float64
}

// Write writes the page.
func (p Page) Write(w io.Writer) error { return templates.ExecuteTemplate(w, "page.html", p) }

// WriteSVG writes the chart alone.
func (c Chart) WriteSVG(w io.Writer) error { return templates.ExecuteTemplate(w, "chart.svg", draw(c)) }
