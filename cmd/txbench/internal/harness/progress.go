package harness

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	progressEvery = 200 * time.Millisecond
	eraseLine     = "\r\x1b[K"
)

// Terminal returns w if it is a terminal, and otherwise nil.
func Terminal(w io.Writer) io.Writer {
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return w
	}
	return nil
}

// showProgress keeps one line of terminal up to date, until stop erases it.
func showProgress(terminal io.Writer, label, unit string, done func() int64, total int64) (stop func()) {
	if terminal == nil {
		return func() {}
	}
	var running sync.WaitGroup
	quit := make(chan struct{})
	running.Go(func() {
		ticker := time.NewTicker(progressEvery)
		defer ticker.Stop()
		for {
			n := done()
			fmt.Fprintf(terminal, "%s%s: %d of %d %s (%.0f%%)", eraseLine, label, n, total, unit, 100*ratio(float64(n), float64(total)))
			select {
			case <-ticker.C:
			case <-quit:
				fmt.Fprint(terminal, eraseLine)
				return
			}
		}
	})
	return func() {
		close(quit)
		running.Wait()
	}
}
