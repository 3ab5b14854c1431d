package workload

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
)

func TestEveryVariantVerifiesUnderContention(t *testing.T) {
	for line, want := range map[string]string{
		"vacation --relations 40":                         "hashmap skiplist cop plain",
		"vacation --relations 40 --contention low":        "hashmap skiplist cop plain",
		"vacation --relations 1 --variants plain,hashmap": "plain hashmap",
		"sets --keys 16 --lookups 50":                     "cop plain mutex",
		"sets --keys 16 --lookups 50 --structure list":    "cop plain mutex",
		"sets --keys 9 --lookups 50 --structure skiplist": "key-locks one-lock plain mutex",
		"heap --size 0":            "shared exclusive plain mutex",
		"heap --size 50":           "shared exclusive plain mutex",
		"unionfind --elements 300": "cop plain mutex",
		"pipeline --capacity 1":    "boosted plain channel",
	} {
		t.Run(line, func(t *testing.T) {
			workers, ops := " --workers 4", 4*2*51
			if strings.HasPrefix(line, "pipeline") {
				workers, ops = "", 2*51
			}
			code, stdout, stderr := run(t.Context(), line+workers+" --json --rounds 2 --iterations 51")
			require.Equal(t, cli.OK, code, stderr)
			report := decode(t, stdout)
			require.True(t, report.Verified)
			var names []string
			for _, v := range report.Variants {
				names = append(names, v.Name)
			}
			require.Equal(t, strings.Fields(want), names)
			require.EqualValues(t, ops*len(names), report.Ops)
		})
	}
}

func TestServicesVerifyOnBothKindsOfVariable(t *testing.T) {
	for _, line := range []string{"smallbank --accounts 50 --shards 3", "server --abort-rate 0.2", "server --abort-rate 0.2 --mode call"} {
		for _, kind := range []string{"tl2", "eager"} {
			code, stdout, stderr := run(t.Context(), line+" --json --clients 4 --iterations 100 --variables "+kind)
			require.Equal(t, cli.OK, code, stderr)
			report := decode(t, stdout)
			require.True(t, report.Verified)
			require.EqualValues(t, 400, report.Ops)
			require.Equal(t, kind, report.Params["variables"])
			require.Positive(t, report.Figures["refused"]+report.Figures["injected_aborts"])
		}
	}
}

func TestEveryVariantEndsWithItsContext(t *testing.T) {
	for line, variants := range map[string][]string{
		"vacation --relations 9": vacationVariants, "sets --keys 9": {"cop", "mutex"}, "heap --size 9": heapVariants,
		"unionfind --elements 9": forestVariants, "pipeline": pipelineVariants,
	} {
		for _, variant := range variants {
			ctx, cancel := context.WithTimeoutCause(t.Context(), 10*time.Millisecond, cli.ErrInterrupted)
			code, stdout, stderr := run(ctx, line+" --json --iterations 1000000000 --variants "+variant)
			cancel()
			require.Equal(t, cli.Interrupted, code, "%s %s: %s", line, variant, stderr)
			require.False(t, decode(t, stdout).Verified)
		}
	}
}

type skimmingShard struct{ bankShard }

func (s skimmingShard) Call(tx *tl2.Tx, r bankRequest) (bankReply, error) {
	if r.Action == bankSave {
		r.Cents--
	}
	return s.handle(tx, r)
}

func TestLostMoneyFailsVerification(t *testing.T) {
	s := smallbank{Clients: 1, Iterations: 100, Accounts: 10}
	require.ErrorContains(t, s.run(t.Context(), new(harness.Meter), bank{skimmingShard{newBankShard(10, "tl2")}}), "the bank holds")
}

func TestUncountedReservationFailsVerification(t *testing.T) {
	for id, want := range map[int]string{1: "1 customers hold it", 9: "in no table"} {
		a, err := newAgency(t.Context(), "hashmap", 2)
		require.NoError(t, err)
		require.ErrorContains(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
			a.customers.Put(tx, 1, []itemKey{{0, id}})
			return a.check(tx)
		}), want)
	}
}

func TestChangeBehindTheWorkersBacksFailsVerification(t *testing.T) {
	ctx, small := t.Context(), contest{Iterations: 10}
	fails := func(round harness.Round, tamper func() error, want string) {
		t.Helper()
		_, err := round.Run(ctx)
		require.NoError(t, err)
		require.NoError(t, tamper())
		require.ErrorContains(t, round.Check(ctx), want)
	}

	set := newKeySet("tree", "cop")
	round, err := (&sets{Workers: 1, Keys: 16, Contest: small}).prepare(ctx, set, 0)
	require.NoError(t, err)
	fails(round, func() error { _, err := set.apply(ctx, setRemove, 14); return err }, "keys are not")

	q := newMinHeap("shared", 0)
	round, err = (&heap{Workers: 1, Size: 4, Contest: small}).prepare(ctx, q, 0)
	require.NoError(t, err)
	fails(round, func() error { return q.add(ctx, 1) }, "5 values were left, not 4")
	require.NoError(t, q.add(ctx, 1))
	require.ErrorContains(t, drainHeap(ctx, q, 1, 2), "not those that went in")

	f := newForest("cop", 1000)
	fails((&unionfind{Workers: 1, Elements: 1000, Unions: 90, Contest: small}).prepare(f, 0),
		func() error { _, err := f.union(ctx, 0, 1); return err }, "in the wrong set")

	l, p := newLine("boosted", 1, 2), pipeline{Stages: 2, Contest: small}
	fails(p.prepare(l, 0), func() error { _, err := l.pass(ctx, 0, 7); return err }, "left in queue 0")
	_, err = p.prepare(l, 0).Run(ctx)
	require.ErrorContains(t, err, "got 8 where 1 was due")
}

func TestBadFlagsOfCollectionWorkloadsAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"server --variables lazy":           "--variables must be one of",
		"smallbank --accounts 1":            "--accounts must be from 2 to",
		"smallbank --accounts 3 --shards 4": "--shards must be from 1 to 3, not 4",
		"vacation --relations 0":            "--relations must be from 1 to",
		"vacation --variants cop,cop":       `--variants has "cop" twice`,
		"sets --variants one-lock":          `--variants takes cop, plain, mutex, not "one-lock"`,
		"sets --lookups 101":                "--lookups must be from 0 to 100, not 101",
		"sets --keys 99999999999":           "--keys must be from 1 to",
		"heap --size -1":                    "--size must be from 0 to",
		"heap --rounds 0":                   "--rounds must be at least 1",
		"unionfind --workers 0":             "--workers must be from 1 to",
		"unionfind --iterations 0":          "--iterations must be from 1 to",
		"pipeline --stages 0":               "--stages must be from 2 to",
		"pipeline --capacity 0":             "--capacity must be from 1 to",
	} {
		code, stdout, stderr := run(t.Context(), line)
		require.Equal(t, cli.Usage, code, line)
		require.Empty(t, stdout, line)
		require.Contains(t, stderr, want)
	}
}
