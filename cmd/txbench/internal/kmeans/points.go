package kmeans

import (
	"math"
	"math/rand/v2"
)

// Points are one or more rows of finite coordinates, all of one length.
type Points [][]float64

// grid is the inverse of the spacing of normalised coordinates. A column's absolute
// values add up to at most the number of points, so below 2^28 points every sum is
// exact. Unrounded, the order of commits could tip a tie and change the clustering.
const grid = 1 << 24

// Blobs draws n points from Gaussian blobs in the unit cube.
func Blobs(n, dimensions, blobs int, seed uint64) Points {
	random := rand.New(rand.NewPCG(seed, 0))
	middles, points := zeros(blobs, dimensions), zeros(n, dimensions)
	for _, middle := range middles {
		for d := range middle {
			middle[d] = random.Float64()
		}
	}
	for _, point := range points {
		for d, x := range middles[random.IntN(blobs)] {
			point[d] = x + 0.1*random.NormFloat64()
		}
	}
	return points
}

// Normalise gives each column mean 0 and deviation 1. A constant column becomes 0.
func (p Points) Normalise() {
	n := float64(len(p))
	for d := range p[0] {
		var largest, mean, variance float64
		for _, point := range p {
			largest = max(largest, math.Abs(point[d]))
		}
		if largest == 0 {
			continue
		}
		for _, point := range p {
			point[d] /= largest // or the squares could overflow
			mean += point[d]
		}
		mean /= n
		for _, point := range p {
			point[d] -= mean
			variance += point[d] * point[d] / n
		}
		if variance == 0 {
			continue
		}
		for _, point := range p {
			point[d] = math.Round(point[d]/math.Sqrt(variance)*grid) / grid
		}
	}
}

// nearest returns the first row that is closest to point, and its squared distance.
func (p Points) nearest(point []float64) (index int, least float64) {
	least = math.Inf(1)
	for i, row := range p {
		var distance float64
		for d, x := range row {
			distance += (x - point[d]) * (x - point[d])
		}
		if distance < least {
			index, least = i, distance
		}
	}
	return index, least
}

func zeros(n, dimensions int) Points {
	points := make(Points, n)
	for i := range points {
		points[i] = make([]float64, dimensions)
	}
	return points
}
