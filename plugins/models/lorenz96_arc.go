package models

const (
	// arcLength lets the nine strips of an arc fit in 32 KiB of cache. It is a
	// multiple of 4, for the passes.
	arcLength = 384

	// halo covers the 14 values at either end that the adjoint, which reaches
	// farthest, spoils.
	halo = 16

	stripLength = arcLength + 2*halo
)

// strip holds a quantity on an arc and its halos. Each pass over it spoils a little
// more of the halos, and none reaches the arc.
type strip [stripLength]float64

// view returns n values of the ring, starting at from, and their halos. Unless that wraps
// round the ring, they are read where they lie. If it does, they are copied to s.
func (s *strip) view(ring []float64, from, n int) *strip {
	if from -= halo; from >= 0 && from+stripLength <= len(ring) {
		return (*strip)(ring[from:])
	}
	for from < 0 {
		from += len(ring)
	}
	for rest := s[:n+2*halo]; len(rest) > 0; from = 0 {
		rest = rest[copy(rest, ring[from:]):]
	}
	return s
}

// arc takes a piece of the Lorenz-96 ring through all stages of a Runge–Kutta
// step while it is in cache. The step is written so as to need no running sum:
//
//	s₀ = x,   sₖ₊₁ = x + cₖ·f(sₖ),   x ↦ (s₁ + 2s₂ + s₃ − x)/3 + dt/6·f(s₃) .
//
// The tangent and adjoint compute the stages sₖ again, which spares memory.
type arc struct {
	s, d [4]*strip // the stages, and their perturbations or adjoints; the first of each is only read
	room *strips

	forcing, dt float64
	passes
}

// strips holds no pointer, so that the allocator puts no header before it, and
// stores do not straddle cache lines.
type strips struct {
	s, d [4]strip
	out  strip
}

func newArc(forcing, dt float64, p passes) *arc {
	a := &arc{room: new(strips), forcing: forcing, dt: dt, passes: p}
	for k := range a.s {
		a.s[k], a.d[k] = &a.room.s[k], &a.room.d[k]
	}
	return a
}

// moveTo takes n values of the ring's state x, and of v unless that is nil, starting at from.
func (a *arc) moveTo(x, v []float64, from, n int) {
	if a.s[0] = a.room.s[0].view(x, from, n); v != nil {
		a.d[0] = a.room.d[0].view(v, from, n)
	}
}

// The weights of the stages in the step, and of their adjoints in its transpose.
var (
	stageWeights   = [4]float64{-1.0 / 3, 1.0 / 3, 2.0 / 3, 1.0 / 3}
	adjointWeights = [4]float64{-1.0 / 3, 1, 1, 1}
)

// c returns c₀, c₁ and c₂.
func (a *arc) c() [3]float64 { return [3]float64{a.dt / 2, a.dt / 2, a.dt} }

// setStages computes the stages of an arc of n values, and returns the end for its passes.
func (a *arc) setStages(n int) (end int) {
	end = (n+3)&^3 + 2*halo - 4
	for k, c := range a.c() {
		a.advance(a.s[k+1], a.s[0], a.s[k], c, a.forcing, end)
	}
	return end
}

func (a *arc) apply(dst []float64) {
	end := a.setStages(len(dst))
	a.blend(&a.room.out, &a.s, &stageWeights, end)
	a.advance(&a.room.out, &a.room.out, a.s[3], a.dt/6, a.forcing, end)
	copy(dst, a.room.out[halo:])
}

// tangent is the step differentiated: d₀ = dx, dₖ₊₁ = dx + cₖ·f′(sₖ)dₖ, and
// dst = (d₁ + 2d₂ + d₃ − dx)/3 + dt/6·f′(s₃)d₃.
func (a *arc) tangent(dst []float64) {
	end := a.setStages(len(dst))
	for k, c := range a.c() {
		a.perturb(a.d[k+1], a.d[0], a.s[k], a.d[k], c, end)
	}
	a.blend(&a.room.out, &a.d, &stageWeights, end)
	a.perturb(&a.room.out, &a.room.out, a.s[3], a.d[3], a.dt/6, end)
	copy(dst, a.room.out[halo:])
}

// adjoint is tangent transposed. d₀ is dy, and each later dₖ the adjoint of the tangent's.
func (a *arc) adjoint(dst []float64) {
	end, c, dy := a.setStages(len(dst)), a.c(), a.d[0]
	a.retreat(a.d[3], dy, a.s[3], dy, stageWeights[3], a.dt/6, end)
	for k := 2; k > 0; k-- {
		a.retreat(a.d[k], dy, a.s[k], a.d[k+1], stageWeights[k], c[k], end)
	}
	a.blend(&a.room.out, &a.d, &adjointWeights, end)
	a.retreat(&a.room.out, &a.room.out, a.s[0], a.d[1], 1, c[0], end)
	copy(dst, a.room.out[halo:])
}
