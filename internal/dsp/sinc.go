// Package dsp has the signal processing that several methods share.
package dsp

import "math"

// SincRadius is the half-width of Sinc, in samples.
const SincRadius = 16

// Sinc is the band-limited interpolation kernel: sin(πx)/(πx) under a Blackman window.
func Sinc(x float64) float64 {
	switch {
	case math.Abs(x) >= SincRadius:
		return 0
	case math.Abs(x) < 1e-9:
		return 1
	}
	c := math.Cos(math.Pi * x / SincRadius)
	return math.Sin(math.Pi*x) / (math.Pi * x) * (0.34 + 0.5*c + 0.16*c*c)
}
