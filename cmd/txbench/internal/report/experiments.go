package report

import (
	"fmt"
	"runtime"

	"github.com/transactors/transactors/cmd/txbench/internal/page"
)

func (b *bench) experiments() []page.Section {
	sections := []page.Section{
		{Title: "Messages and clusters", Source: "Lesani and Palsberg, Communicating Memory Transactions", Charts: b.messages()},
		{Title: "Boosting", Source: "Herlihy and Koskinen, Transactional Boosting", Charts: b.boosting()},
		{Title: "Consistency-oblivious structures", Source: "Afek, Avni and Shavit, Towards Consistency Oblivious Programming", Charts: b.oblivious()},
	}
	if runtime.GOOS == "linux" || runtime.GOOS == "darwin" {
		sections = append(sections, page.Section{
			Title: "The durable store", Source: "Kuszmaul and Sukha, Concurrent Cache-Oblivious B-Trees Using Transactional Memory", Charts: b.durable(),
		})
	}
	return sections
}

func (b *bench) rounds(iterations int) string {
	return fmt.Sprintf("--rounds %d --iterations %d", b.size(5, 1), b.size(iterations, 20))
}

func (b *bench) messages() []page.Chart {
	sweep := fmt.Sprintf("server --sweep --clients %d", b.size(8, 1))
	servers := []row{{"Request, tl2.Var", sweep}, {"Request, EagerVar", sweep + " --variables eager"}, {"Call, tl2.Var", sweep + " --mode call"}}
	kmeans := fmt.Sprintf("kmeans --points %d --rounds %d --clusters ", b.size(8192, 128), b.size(9, 1))
	return []page.Chart{
		b.sweep(page.Chart{
			Name: "server-iterations", Title: "Id server, over transactions", Across: "Transactions of each client",
			Note: "Each transaction asks for two ids. With Request it commits in a cluster with both handlers, as in the paper; " +
				"with Call they run inside it. Each point is one run.",
		}, "iterations", servers...),
		b.sweep(page.Chart{
			Name: "server-requests", Title: "Id server, over requests", Across: "Requests in each transaction",
			Note: "Each client commits 40 transactions. With Request, a cluster has one member more than there are requests.",
		}, "requests", servers...),
		b.overhead(page.Chart{
			Name: "overhead", Title: "Transactions that do not communicate", Unit: "Time over that on plain goroutines; less is better",
			Note: "STAMP's programs, on goroutines and inside transactors. The paper measured under 10% more time.",
		}, row{"kmeans, 15 clusters", kmeans + "15"}, row{"kmeans, 40 clusters", kmeans + "40"},
			row{"genome", fmt.Sprintf("genome --gene %d --segments %d --rounds %d", b.size(16384, 256), b.size(65536, 1024), b.size(9, 1))}),
		b.shares(page.Chart{
			Name: "papers", Title: "An application and its database, as one cluster",
			Note: "On SQLite, whose own commit is left out. On TL2 the paper spent 3.6% of the time in search and 19.3% in commit.",
		}, fmt.Sprintf("papers --papers %d --rounds 1 --iterations 1", b.size(1000, 5))),
	}
}

// workers is a row for each number of goroutines.
func workers(line string) (rows []row) {
	for _, n := range []int{1, 2, 8} {
		rows = append(rows, row{fmt.Sprint(n, " running"), fmt.Sprint(line, " --workers ", n)})
	}
	return rows
}

func (b *bench) boosting() []page.Chart {
	vacation := fmt.Sprintf("vacation --relations %d --contention ", b.size(65536, 64))
	return []page.Chart{
		b.contest(page.Chart{
			Name: "vacation", Title: "Vacation: a travel agency's transactions, on four kinds of table",
			Note: "hashmap and skiplist are boosted, cop is a consistency-oblivious tree, and plain is that tree with every read in the transaction.",
		}, b.rounds(1000), row{"high contention", vacation + "high"}, row{"low contention", vacation + "low"}),
		b.contest(page.Chart{
			Name: "skiplist", Title: "Skip list: a lock for each key, or one for all",
			Note: "1,024 keys, and half the operations are look-ups. plain is a tree of ordinary variables.",
		}, b.rounds(5000), workers("sets --structure skiplist --lookups 50 --variants key-locks,one-lock,plain")...),
		b.contest(page.Chart{
			Name: "heap", Title: "Heap: adds under a shared lock, or an exclusive one",
			Note: "Half the operations add, and half remove the least. plain is a heap of ordinary variables.",
		}, b.rounds(5000), workers("heap --variants shared,exclusive,plain")...),
		b.contest(page.Chart{
			Name: "pipeline", Title: "Pipeline: stages joined by bounded queues",
			Note: "An operation is one value's way through all stages. plain is a ring of variables with Retry; a channel has no transactions.",
		}, b.rounds(5000), row{"2 stages", "pipeline --stages 2"}, row{"4 stages", "pipeline --stages 4"}, row{"8 stages", "pipeline --stages 8"}),
	}
}

func (b *bench) oblivious() []page.Chart {
	sets := func(structure string, sizes ...int) (rows []row) {
		for _, keys := range sizes {
			for _, lookups := range []int{98, 50} {
				rows = append(rows, row{
					fmt.Sprintf("%d keys, %d%% look-ups", keys, lookups),
					fmt.Sprintf("sets --structure %s --keys %d --lookups %d --variants cop,plain", structure, keys, lookups),
				})
			}
		}
		return rows
	}
	const twin = "plain is the same structure with every read in the transaction."
	forest := fmt.Sprintf("unionfind --variants cop,plain --elements %d --unions ", b.size(65536, 64))
	return []page.Chart{
		b.contest(page.Chart{Name: "tree", Title: "Red-black tree", Note: twin}, b.rounds(50000), sets("tree", b.size(1024, 16), b.size(65536, 64))...),
		b.contest(page.Chart{Name: "list", Title: "Sorted list", Note: twin}, b.rounds(2000), sets("list", b.size(1024, 16))...),
		b.contest(page.Chart{Name: "unionfind", Title: "Union-find", Note: twin}, b.rounds(50000),
			row{"90% unions", forest + "90"}, row{"100% unions", forest + "100"}),
	}
}

func (b *bench) durable() []page.Chart {
	return []page.Chart{b.inserts(page.Chart{
		Name: "store", Title: "Random inserts into the B-tree, one to a transaction",
		Note: "Each is synced before it returns, to the disk that has the temporary directory. Each bar is one run.",
	}, b.size(5000, 16))}
}
