//go:build purego || !amd64

package rows

var vectorKernels map[string]*kernel
