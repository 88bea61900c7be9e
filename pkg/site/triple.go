package site

// triple is a list in the site file that must have one number per axis.
type triple []float64

func (t triple) vector(setting string) ([3]float64, error) {
	if len(t) != 3 {
		return [3]float64{}, invalid(setting, "must be three numbers, [x, y, z], but has %d", len(t))
	}
	return [3]float64(t), nil
}

func (t triple) orOrigin(setting string) ([3]float64, error) {
	if t == nil {
		return [3]float64{}, nil
	}
	return t.vector(setting)
}
