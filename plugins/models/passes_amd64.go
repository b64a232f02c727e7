//go:build !purego

package models

import "golang.org/x/sys/cpu"

func fastestPasses() passes {
	if cpu.X86.HasAVX {
		return passes{advanceAVX, perturbAVX, retreatAVX, blendAVX}
	}
	return portablePasses()
}

func advanceAVX(next, x, s *strip, c, forcing float64, end int)
func perturbAVX(next, x, s, d *strip, c float64, end int)
func retreatAVX(next, x, s, e *strip, w, c float64, end int)
func blendAVX(next *strip, v *[4]*strip, w *[4]float64, end int)
