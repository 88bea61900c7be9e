//go:build !purego

package rows

var vectorKernels = map[string]*kernel{"avx512": {mixAVX512, gramAVX512}, "avx2": {mixAVX2, gramAVX2}}
