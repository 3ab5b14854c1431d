package page

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestBarsAreInProportionToTheirValues(t *testing.T) {
	d := draw(Chart{Labels: []string{"a", "b", "c"}, Series: []Series{{"s", []float64{10, 40, 70}}}})
	require.Len(t, d.Boxes, 3)
	require.InEpsilon(t, 4*d.Boxes[0].Width, d.Boxes[1].Width, 0.01)
	require.InDelta(t, plotRight, d.Boxes[2].X+d.Boxes[2].Width, 1)
}

func TestLinesArePlacedByBothValues(t *testing.T) {
	d := draw(Chart{Across: "n", Labels: []string{"0", "1", "4"}, Series: []Series{{"s", []float64{0, 2, 4}}}})
	require.Equal(t, []point{{64, 308}, {192, 198}, {576, 88}}, d.Paths[0].Points)
}

func TestTicksAreRoundAndCoverTheValues(t *testing.T) {
	require.Equal(t, []float64{0, 100, 200, 300, 400, 500, 600, 700}, ticks(640))
	require.Equal(t, []float64{0, 0.5, 1, 1.5, 2}, ticks(1.6))
	require.Equal(t, []float64{0, 1}, ticks(0))
	require.Equal(t, []string{"1230000", "0.3", "0"}, []string{number(1234567), number(0.1 + 0.2), number(0)})
}

func TestTextStaysText(t *testing.T) {
	const odd = `</text><script>"&`
	c := Chart{Name: odd, Title: odd, Unit: odd, Note: odd, Commands: []string{odd}, Labels: []string{odd}, Series: []Series{{odd, []float64{1}}}}
	var html, svg strings.Builder
	require.NoError(t, Page{odd, []Section{{odd, odd, []Chart{c}}}}.Write(&html))
	require.NotContains(t, html.String(), "<script")
	require.NoError(t, c.WriteSVG(&svg))
	var parsed struct {
		Texts []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal([]byte(svg.String()), &parsed))
	require.Equal(t, []string{odd, odd, odd, "1"}, parsed.Texts)
}
