// Package report runs the papers' experiments through txbench's own workloads, and writes a page of charts.
package report

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/cmd/txbench/internal/page"
)

// Command is the flags of txbench report.
type Command struct {
	Output string `default:"txbench.html" placeholder:"FILE" help:"The page to write, by default txbench.html. One that exists is replaced."`
	SVG    string `placeholder:"DIR" help:"Also write each chart as a file in this directory."`
	Quick  bool   `help:"Run tiny sizes, to try the page. Its figures then mean little."`
}

// Runner runs one of txbench's command lines.
type Runner func(ctx context.Context, args []string) (harness.Report, error)

// Run writes nothing unless every experiment is verified. The result has their totals.
func (c *Command) Run(ctx context.Context, run Runner) (total harness.Report, err error) {
	total = harness.Report{Workload: "report", CPUs: runtime.GOMAXPROCS(0)}
	total.Params = harness.Params{"output": c.Output, "quick": c.Quick}
	defer func() {
		if total.Verified = err == nil; err != nil {
			total.Error = err.Error()
		}
	}()
	if err := c.checkDestinations(); err != nil {
		return total, err
	}
	p := page.Page{Machine: fmt.Sprintf("%s/%s, %d CPUs, %s, %s",
		runtime.GOOS, runtime.GOARCH, total.CPUs, runtime.Version(), time.Now().Format(time.DateOnly))}
	if c.Quick {
		p.Machine += ". Run with --quick, so the sizes are too small for the figures to mean much"
	}
	b := &bench{quick: c.Quick, results: map[string]harness.Report{}, run: func(line string) (harness.Report, error) {
		r, err := run(ctx, strings.Fields(line))
		total.Ops, total.Seconds = total.Ops+r.Ops, total.Seconds+r.Seconds
		return r, err
	}}
	if p.Sections = b.experiments(); b.err != nil {
		return total, b.err
	}
	return total, c.write(p)
}

// checkDestinations fails before the measuring, and not after it.
func (c *Command) checkDestinations() error {
	if info, err := os.Stat(c.Output); c.Output == "" || err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("--output must name a regular file, and %q does not", c.Output)
	}
	probe, err := os.CreateTemp(filepath.Dir(c.Output), ".txbench-")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", c.Output, errors.Unwrap(err))
	}
	if err = errors.Join(probe.Close(), os.Remove(probe.Name())); err == nil && c.SVG != "" {
		err = os.MkdirAll(c.SVG, 0o777)
	}
	return err
}

func (c *Command) write(p page.Page) error {
	err := writeFile(c.Output, p.Write)
	for _, section := range p.Sections {
		for _, chart := range section.Charts {
			if err == nil && c.SVG != "" {
				err = writeFile(filepath.Join(c.SVG, chart.Name+".svg"), chart.WriteSVG)
			}
		}
	}
	return err
}

func writeFile(name string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return os.WriteFile(name, content.Bytes(), 0o666)
}
