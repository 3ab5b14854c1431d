package history

import "pgregory.net/rapid"

const (
	maxObjects = 12
	maxDepth   = 2 // of scopes and handlers
)

// kinds lists the kinds of object, with how many of each a program has.
var kinds = []struct {
	least, most int
	draw        func(g *generator, index int) object
}{
	{1, 3, drawVariable},
	{0, 2, drawBox},
	{0, 2, drawService},
	{0, 1, drawMeeting},
	{0, 2, drawTable},
	{0, 1, func(g *generator, index int) object { return oneOf(g, drawCounter, drawForest)(g, index) }},
}

// generator draws one program. Each has a menu of its own, with some operations
// left out and others repeated: with all of them in every program, few would get
// far before they failed or parked.
type generator struct {
	t       *rapid.T
	menu    []func(*generator) op
	objects []object
	depth   int
}

var programs = rapid.Custom(func(t *rapid.T) *program {
	g := &generator{t: t}
	for _, kind := range kinds {
		for range g.between(kind.least, kind.most) {
			o := kind.draw(g, len(g.objects))
			g.objects = append(g.objects, o)
			for range g.between(1, 4) {
				g.menu = append(g.menu, o.op)
			}
		}
	}
	for _, control := range controls {
		if g.between(0, 2) == 0 {
			g.menu = append(g.menu, control)
		}
	}
	p := &program{objects: g.objects}
	for range g.between(1, 3) {
		wave := make([]thread, g.between(2, 4))
		for i := range wave {
			for range g.between(1, 3) {
				wave[i] = append(wave[i], g.step())
			}
		}
		p.waves = append(p.waves, wave)
	}
	return p
})

// between is all but uniform. rapid's own ranges favour their ends, which suits
// data but would starve the middle of a menu.
func (g *generator) between(least, most int) int {
	n := 0
	for span := 1; span < 8*(most-least); span *= 2 {
		if n *= 2; coin.Draw(g.t, "bit") {
			n++
		}
	}
	return least + n%(most-least+1)
}

var coin = rapid.Bool()

func oneOf[T any](g *generator, choices ...T) T { return choices[g.between(0, len(choices)-1)] }

func (g *generator) step() step {
	switch n := g.between(0, 15); {
	case n == 0:
		return drawCancelStep(g)
	case n < 5:
		return oneOf(g, g.objects...).step(g)
	default:
		return atomically(g.ops(1, 5)...)
	}
}

func (g *generator) ops(least, most int) []op {
	ops := make([]op, g.between(least, most))
	for i := range ops {
		ops[i] = oneOf(g, g.menu...)(g)
	}
	return ops
}

// inner draws the body of a scope or handler.
func (g *generator) inner() []op {
	if g.depth == maxDepth {
		return nil
	}
	g.depth++
	defer func() { g.depth-- }()
	body := g.ops(1, 3)
	if g.between(0, 4) == 0 {
		body = append(body, oneOf(g, failOp, failOp, panicOp))
	}
	return body
}
