package models

// passes are the loops of Lorenz-96, whose right-hand side is f. Each sets next[i]
// for 4 ≤ i < end, where end is a multiple of 4 above 4, and end + 4 is at most
// stripLength. next may be x, but no other argument.
type passes struct {
	advance func(next, x, s *strip, c, forcing float64, end int)    // x + c·f(s)
	perturb func(next, x, s, d *strip, c float64, end int)          // x + c·f′(s)d
	retreat func(next, x, s, e *strip, w, c float64, end int)       // w·x + c·f′(s)ᵀe
	blend   func(next *strip, v *[4]*strip, w *[4]float64, end int) // Σ wₖ·vₖ
}

func portablePasses() passes { return passes{advance, perturb, retreat, blend} }

// at returns the values of a pass, shifted. Slices of one length spare the loops
// their bounds checks.
func (s *strip) at(shift, end int) []float64 { return s[4+shift:][:end-4] }

func advance(next, x, s *strip, c, forcing float64, end int) {
	out, x0 := next.at(0, end), x.at(0, end)
	sm2, sm1, s0, sp1 := s.at(-2, end), s.at(-1, end), s.at(0, end), s.at(1, end)
	for i := range out {
		out[i] = x0[i] + c*((sp1[i]-sm2[i])*sm1[i]-s0[i]+forcing)
	}
}

func perturb(next, x, s, d *strip, c float64, end int) {
	out, x0 := next.at(0, end), x.at(0, end)
	sm2, sm1, sp1 := s.at(-2, end), s.at(-1, end), s.at(1, end)
	dm2, dm1, d0, dp1 := d.at(-2, end), d.at(-1, end), d.at(0, end), d.at(1, end)
	for i := range out {
		out[i] = x0[i] + c*((dp1[i]-dm2[i])*sm1[i]+(sp1[i]-sm2[i])*dm1[i]-d0[i])
	}
}

func retreat(next, x, s, e *strip, w, c float64, end int) {
	out, x0 := next.at(0, end), x.at(0, end)
	sm2, sm1, sp1, sp2 := s.at(-2, end), s.at(-1, end), s.at(1, end), s.at(2, end)
	em1, e0, ep1, ep2 := e.at(-1, end), e.at(0, end), e.at(1, end), e.at(2, end)
	for i := range out {
		out[i] = w*x0[i] + c*(em1[i]*sm2[i]-ep2[i]*sp1[i]+ep1[i]*(sp2[i]-sm1[i])-e0[i])
	}
}

func blend(next *strip, v *[4]*strip, w *[4]float64, end int) {
	out, v0, v1, v2, v3 := next.at(0, end), v[0].at(0, end), v[1].at(0, end), v[2].at(0, end), v[3].at(0, end)
	w0, w1, w2, w3 := w[0], w[1], w[2], w[3]
	for i := range out {
		out[i] = w0*v0[i] + w1*v1[i] + w2*v2[i] + w3*v3[i]
	}
}
