package accum

func (a *Accumulator) scanField() []float32 { return make([]float32, a.Grid().Len()) }
