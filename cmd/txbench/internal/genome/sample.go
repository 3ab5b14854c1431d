// No stretch of a gene as long as the least overlap between neighbouring segments
// occurs twice. Otherwise several genes could fit the segments, and a correct run
// could fail its check.

package genome

import (
	"fmt"
	"math/rand/v2"
	"sort"
)

// Sample is a gene and the segments cut from it, which are all of one length.
type Sample struct {
	Gene     string
	Segments []string
}

// Cut draws a gene and n segments that determine it. length is from 1 to geneLength.
func Cut(geneLength, length, n int, seed uint64) (Sample, error) {
	random := rand.New(rand.NewPCG(seed, 0))
	letters := make([]byte, geneLength)
	for i := range letters {
		letters[i] = "acgt"[random.IntN(4)]
	}
	gene, last := string(letters), geneLength-length
	overlap := 1
	for repeats(gene, overlap) {
		overlap *= 2
	}
	overlap = 1 + sort.Search(overlap-1, func(i int) bool { return !repeats(gene, i+1) })
	if last > 0 && length <= overlap {
		return Sample{}, fmt.Errorf("--length must be at least %d, not %d: shorter segments do not determine this gene", overlap+1, length)
	}
	var segments []string
	for start := 0; start < last; start += length - overlap {
		segments = append(segments, gene[start:start+length])
	}
	segments = append(segments, gene[last:])
	if n < len(segments) {
		return Sample{}, fmt.Errorf("--segments must be at least %d, not %d, to cover this gene with overlaps", len(segments), n)
	}
	for len(segments) < n {
		segments = append(segments, gene[random.IntN(last+1):][:length])
	}
	random.Shuffle(n, func(i, j int) { segments[i], segments[j] = segments[j], segments[i] })
	return Sample{gene, segments}, nil
}

func repeats(gene string, length int) bool {
	seen := map[string]bool{}
	for end := length; end <= len(gene); end++ {
		if seen[gene[end-length:end]] {
			return true
		}
		seen[gene[end-length:end]] = true
	}
	return false
}

// Check returns an error unless assembled is the gene.
func (s Sample) Check(assembled string) error {
	if assembled == s.Gene {
		return nil
	}
	same := 0
	for same < min(len(assembled), len(s.Gene)) && assembled[same] == s.Gene[same] {
		same++
	}
	return fmt.Errorf("the result has %d letters and the gene %d, and they differ after %d", len(assembled), len(s.Gene), same)
}
