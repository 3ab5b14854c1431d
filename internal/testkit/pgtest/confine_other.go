//go:build !linux

package pgtest

import (
	"fmt"
	"os"
	"os/exec"
)

var quit = os.Interrupt

// confine refuses, since only Linux can promise that a server dies with its test.
func confine(*exec.Cmd, string) error {
	return fmt.Errorf("a throwaway server needs Linux, so it is as if %w", errMissing)
}
