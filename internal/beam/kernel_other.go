//go:build purego || !amd64

package beam

func vectorKernels() []*kernel { return nil }
