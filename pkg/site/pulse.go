package site

import "math"

// Pulse is the emitted signal λ: a GaussianSine, a Recorded pulse or an Impulse.
type Pulse interface {
	validate() error
}

// GaussianSine is the paper's pulse: sin(ωt)·exp(−σ(t−t₀)²) from t = 0 on.
type GaussianSine struct {
	Omega, Sigma, T0 float64
}

// At returns λ(t).
func (p GaussianSine) At(t float64) float64 {
	if t < 0 {
		return 0
	}
	return math.Sin(p.Omega*t) * math.Exp(-p.Sigma*(t-p.T0)*(t-p.T0))
}

func (p GaussianSine) validate() error {
	switch {
	case !positive(p.Omega):
		return invalid("pulse.gaussian_sine.omega", "must be above 0, in radians a second")
	case !positive(p.Sigma):
		return invalid("pulse.gaussian_sine.sigma", "must be above 0")
	case !finite(p.T0) || p.T0 < 0:
		return invalid("pulse.gaussian_sine.t0", "must be 0 or more, in seconds")
	}
	return nil
}

// Recorded is a pulse given by its samples. The first is at t = 0.
type Recorded struct {
	Rate    float64
	Samples []float64
}

func (p Recorded) validate() error {
	if !positive(p.Rate) {
		return invalid("pulse.file", "has no sample rate")
	}
	silent := true
	for i, v := range p.Samples {
		if !finite(v) {
			return invalid("pulse.file", "has %v as sample %d", v, i)
		}
		silent = silent && v == 0
	}
	if silent {
		return invalid("pulse.file", "is silent")
	}
	return nil
}

// Impulse is λ = δ, for recordings that are impulse responses.
type Impulse struct{}

func (Impulse) validate() error { return nil }
