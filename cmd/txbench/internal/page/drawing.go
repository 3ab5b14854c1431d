package page

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"
)

// The frame of a drawing, in pixels.
const (
	width      = 640.0
	margin     = 16.0
	plotTop    = 88.0
	plotRight  = width - 64
	lineHeight = 220.0
	barHeight  = 16.0
	letter     = 7.0 // wide enough for the mean letter of a label
)

// colours are Okabe and Ito's, which differ for the colour-blind too.
var colours = []string{"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"}

// drawing is a chart as shapes.
type drawing struct {
	Chart
	Width, Height float64
	Grid          []segment
	Boxes         []box
	Paths         []path
	Texts         []text
}

type (
	point   struct{ X, Y float64 }
	segment struct{ From, To point }
	box     struct {
		point
		Width, Height float64
		Colour        string
	}
	path struct {
		Points []point
		Colour string
	}
	text struct {
		point
		Anchor, Text string
	}
)

func at(x, y float64) point { return point{math.Round(x), math.Round(y)} }

func widthOf(label string) float64 { return letter * float64(utf8.RuneCountInString(label)) }

func colour(series int) string { return colours[series%len(colours)] }

func draw(c Chart) *drawing {
	d := &drawing{Chart: c, Width: width}
	x, most := margin, 0.0
	for i, s := range c.Series {
		most = slices.Max(append([]float64{most}, s.Values...))
		if len(c.Series) > 1 {
			d.Boxes = append(d.Boxes, box{at(x, 59), 10, 10, colour(i)})
			d.write(x+15, 68, "start", s.Name)
			x += 32 + widthOf(s.Name)
		}
	}
	if c.Across == "" {
		d.bars(ticks(most))
	} else {
		d.lines(ticks(most))
	}
	return d
}

func (d *drawing) write(x, y float64, anchor, s string) {
	d.Texts = append(d.Texts, text{at(x, y), anchor, s})
}

func (d *drawing) bars(scale []float64) {
	left := margin
	for _, label := range d.Labels {
		left = max(left, margin+widthOf(label)+8)
	}
	length := func(value float64) float64 { return math.Round(value / scale[len(scale)-1] * (plotRight - left)) }
	y := plotTop
	for i, label := range d.Labels {
		d.write(left-8, y+barHeight*float64(len(d.Series))/2+4, "end", label)
		for j, s := range d.Series {
			d.Boxes = append(d.Boxes, box{at(left, y), max(1, length(s.Values[i])), barHeight - 2, colour(j)})
			d.write(left+length(s.Values[i])+5, y+11, "start", number(s.Values[i]))
			y += barHeight
		}
		y += 12
	}
	d.Grid = []segment{{at(left, plotTop-4), at(left, y-10)}}
	d.Height = y + 4
}

func (d *drawing) lines(up []float64) {
	const left, bottom = 64, plotTop + lineHeight
	xs := make([]float64, len(d.Labels))
	for i, label := range d.Labels {
		xs[i], _ = strconv.ParseFloat(label, 64)
	}
	across := ticks(slices.Max(append(xs, 0)))
	place := func(x, y float64) point {
		return at(left+x/across[len(across)-1]*(plotRight-left), bottom-y/up[len(up)-1]*lineHeight)
	}
	for _, y := range up {
		d.Grid = append(d.Grid, segment{place(0, y), place(across[len(across)-1], y)})
		d.write(left-8, place(0, y).Y+4, "end", number(y))
	}
	for _, x := range across {
		d.write(place(x, 0).X, bottom+18, "middle", number(x))
	}
	d.write((left+plotRight)/2, bottom+38, "middle", d.Across)
	for i, s := range d.Series {
		line := path{Colour: colour(i)}
		for j, value := range s.Values {
			line.Points = append(line.Points, place(xs[j], value))
		}
		d.Paths = append(d.Paths, line)
	}
	d.Height = bottom + 52
}

// ticks returns round numbers from 0 to at least most.
func ticks(most float64) []float64 {
	const steps = 7
	if !(most > 0) || math.IsInf(most, 0) {
		return []float64{0, 1}
	}
	step := math.Pow(10, math.Floor(math.Log10(most/steps)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor*steps >= most {
			step *= factor
			break
		}
	}
	marks := []float64{0}
	for marks[len(marks)-1] < most {
		marks = append(marks, step*float64(len(marks)))
	}
	return marks
}

// number writes three significant digits, with no exponent.
func number(value float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", value), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
