//go:build !purego

package kernels

import "golang.org/x/sys/cpu"

// implementations returns those that this processor can run, the fastest first.
func implementations() []*loops {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasF16C {
		return []*loops{portable()}
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ {
		return []*loops{avx2(), portable()}
	}
	return []*loops{avx512(), avx2(), portable()}
}

func avx2() *loops {
	l := &loops{dot: dotAVX2, axpy: axpyAVX2, xpby: xpbyAVX2, step: stepAVX2, squares: squaresAVX2, scale: scaleAVX2, tally: tallyAVX2}
	l.double.dense = [modes]denseLoop[float64]{denseGatherDoubleAVX2, denseScatterDoubleAVX2, denseMirrorDoubleAVX2}
	l.single.dense = [modes]denseLoop[float32]{denseGatherSingleAVX2, denseScatterSingleAVX2, denseMirrorSingleAVX2}
	l.half.dense = [modes]denseLoop[uint16]{denseGatherHalfAVX2, denseScatterHalfAVX2, denseMirrorHalfAVX2}
	l.double.sparse = [modes]sparseLoop[float64]{sparseGatherDoubleAVX2, sparseScatterDoubleAVX2, sparseMirrorDoubleAVX2}
	l.single.sparse = [modes]sparseLoop[float32]{sparseGatherSingleAVX2, sparseScatterSingleAVX2, sparseMirrorSingleAVX2}
	l.half.sparse = [modes]sparseLoop[uint16]{sparseGatherHalfAVX2, sparseScatterHalfAVX2, sparseMirrorHalfAVX2}
	l.sweepDown, l.sweepUp = sweepDownAVX2, sweepUpAVX2
	l.single.round, l.half.round = roundSingleAVX2, roundHalfAVX2
	return l
}

// avx512 replaces the loops over a triangle, which do the most work for each byte.
func avx512() *loops {
	l := avx2()
	l.double.dense[mirror] = denseMirrorDoubleAVX512
	l.single.dense[mirror] = denseMirrorSingleAVX512
	l.half.dense[mirror] = denseMirrorHalfAVX512
	return l
}
