// Package rows has the two inner loops of a least-squares fit to samples:
// mixing rows of float32 values, and taking their dot products.
package rows

import "github.com/tphakala/simd/f32"

// Lanes divides the length of every row.
const Lanes = 16

// Mix overwrites four rows of dst, stride apart, with weighted sums of the rows of src that start at the offsets:
//
//	dst[r*stride+i] = Σ_k weights[k][r] · src[offsets[k]+i]   for r < 4, i < n
func Mix(dst []float32, stride int, weights [][4]float32, src []float32, offsets []int32, n int) {
	for r := range 4 {
		row := dst[r*stride:][:n]
		clear(row)
		for k, offset := range offsets {
			if w := weights[k][r]; w != 0 {
				f32.AddScaled(row, w, src[offset:][:n])
			}
		}
	}
}

// Gram adds the dot products of count rows, a multiple of four, to the upper
// triangle of sums. What it leaves below the diagonal is undefined.
//
//	sums[a*count+b] += Σ_i src[a*stride+i] · src[b*stride+i]   for a ≤ b < count, i < n
func Gram(sums []float64, src []float32, count, stride, n int) {
	for a := range count {
		for b := a; b < count; b++ {
			sums[a*count+b] += float64(f32.DotProduct(src[a*stride:][:n], src[b*stride:][:n]))
		}
	}
}
