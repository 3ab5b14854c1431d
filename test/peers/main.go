// Command peers measures this library beside others, and prints the ratios.
//
//	go run -C test/peers . [-run REGEXP] [-rounds N] [-time D] [-cpu 1,2]
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"time"
)

func comparisons() []comparison {
	return slices.Concat(variables(), handlers(), services(), messages(), growth(), trees(), stores())
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run() error {
	var (
		pattern = flag.String("run", "", "run only the comparisons whose names match this `regexp`")
		rounds  = flag.Int("rounds", 9, "interleaved rounds for each comparison")
		slice   = flag.Duration("time", 40*time.Millisecond, "how long each contender runs in each round")
		cpus    = flag.String("cpu", "1,2", "the values of GOMAXPROCS")
		profile = flag.String("profile", "", "write a CPU profile of this library alone to `file`")
	)
	flag.Parse()
	match, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	if *rounds < 1 || *slice <= 0 {
		return errors.New("-rounds and -time must be above 0")
	}
	chosen := slices.DeleteFunc(comparisons(), func(c comparison) bool { return !match.MatchString(c.name) })
	if len(chosen) == 0 {
		return fmt.Errorf("no comparison matches %q", *pattern)
	}
	if *profile != "" {
		file, err := os.Create(*profile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
		for i := range chosen {
			chosen[i].peers = nil
		}
	}
	defer growStacks()()
	fmt.Printf("%s %s/%s, medians of %d rounds\n\n%s", runtime.Version(), runtime.GOOS, runtime.GOARCH, *rounds, header)
	for _, c := range chosen {
		for field := range strings.SplitSeq(*cpus, ",") {
			n, err := strconv.Atoi(field)
			if err != nil || n < 1 {
				return fmt.Errorf("-cpu takes whole numbers above 0, not %q", field)
			}
			runtime.GOMAXPROCS(n)
			fmt.Print(c.report(n, c.measure(*rounds, *slice)))
		}
	}
	return nil
}
