package covariance

import (
	"math"
	"math/cmplx"
)

// transform is a plan for the discrete Fourier transform of one size. Unlike
// gonum's it takes O(n log n) time for every size, and goroutines can share it.
type transform struct {
	size   int
	stages []stage

	// A size with a prime factor above 5 is done as a convolution with a chirp
	// (Bluestein's method), and stages is then for the convolution's size.
	chirp, filter []complex128
}

// stage is one pass of Stockham's autosort FFT, which needs no bit-reversal permutation.
type stage struct {
	radix    int
	twiddles [][4]complex128
}

func newTransform(size int) *transform {
	t, n := &transform{size: size}, size
	if !fast(size) {
		n = nextFast(2*size - 1)
	}
	rest := n
	for _, radix := range []int{4, 2, 3, 5} {
		for ; rest%radix == 0; rest /= radix {
			s := stage{radix, make([][4]complex128, rest/radix)}
			for p := range s.twiddles {
				for j := 1; j < radix; j++ {
					s.twiddles[p][j-1] = rootOfUnity(p*j, rest)
				}
			}
			t.stages = append(t.stages, s)
		}
	}
	if n != size {
		t.chirp = make([]complex128, size)
		filter := make([]complex128, n)
		for k := range t.chirp {
			t.chirp[k] = rootOfUnity(k*k%(2*size), 2*size)
			filter[k] = scale(1/float64(n), cmplx.Conj(t.chirp[k]))
			filter[(n-k)%n] = filter[k]
		}
		t.filter, _ = t.passes(filter, make([]complex128, n))
	}
	return t
}

// fast reports whether the prime factors of n are all 2, 3 or 5, for which an FFT has
// special passes. Any other factor makes it several times slower.
func fast(n int) bool {
	for _, p := range []int{2, 3, 5} {
		for n%p == 0 {
			n /= p
		}
	}
	return n == 1
}

// nextFast returns the least fast size that is at least n, which must be positive.
func nextFast(n int) int {
	for !fast(n) {
		n++
	}
	return n
}

func rootOfUnity(k, n int) complex128 { return cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n)) }

// bufferLength returns the length of the slices that forward needs.
func (t *transform) bufferLength() int { return max(t.size, len(t.filter)) }

// forward returns Σ x[a]·exp(−2πi·ak/size) for each k, in the storage of x or of spare.
// It overwrites both.
func (t *transform) forward(x, spare []complex128) []complex128 {
	if t.chirp == nil {
		x, _ = t.passes(x, spare)
		return x
	}
	for k, c := range t.chirp {
		x[k] *= c
	}
	clear(x[t.size:])
	x, spare = t.passes(x, spare)
	for k, f := range t.filter {
		x[k] = cmplx.Conj(x[k] * f)
	}
	x, _ = t.passes(x, spare)
	for k, c := range t.chirp {
		x[k] = cmplx.Conj(x[k]) * c
	}
	return x[:t.size]
}

func (t *transform) passes(x, y []complex128) (result, spare []complex128) {
	stride := 1
	for _, s := range t.stages {
		switch s.radix {
		case 2:
			radix2(y, x, s.twiddles, stride)
		case 3:
			radix3(y, x, s.twiddles, stride)
		case 4:
			radix4(y, x, s.twiddles, stride)
		default:
			radix5(y, x, s.twiddles, stride)
		}
		x, y, stride = y, x, stride*s.radix
	}
	return x, y
}

// quarterTurn returns −i·z.
func quarterTurn(z complex128) complex128 { return complex(imag(z), -real(z)) }

func radix2(y, x []complex128, twiddles [][4]complex128, s int) {
	gap := len(x) / 2
	for p := range twiddles {
		w := twiddles[p][0]
		for i, o := p*s, 2*p*s; i < (p+1)*s; i, o = i+1, o+1 {
			a, b := x[i], x[i+gap]
			y[o], y[o+s] = a+b, (a-b)*w
		}
	}
}

func radix3(y, x []complex128, twiddles [][4]complex128, s int) {
	const sin60 = 0.86602540378443864676
	gap := len(x) / 3
	for p := range twiddles {
		w := &twiddles[p]
		for i, o := p*s, 3*p*s; i < (p+1)*s; i, o = i+1, o+1 {
			a, b, c := x[i], x[i+gap], x[i+2*gap]
			even, odd := a-scale(0.5, b+c), scale(sin60, quarterTurn(b-c))
			y[o] = a + (b + c)
			y[o+s] = (even + odd) * w[0]
			y[o+2*s] = (even - odd) * w[1]
		}
	}
}

func radix4(y, x []complex128, twiddles [][4]complex128, s int) {
	gap := len(x) / 4
	for p := range twiddles {
		w := &twiddles[p]
		for i, o := p*s, 4*p*s; i < (p+1)*s; i, o = i+1, o+1 {
			a, b, c, d := x[i], x[i+gap], x[i+2*gap], x[i+3*gap]
			a, b, c, d = a+c, b+d, a-c, quarterTurn(b-d)
			y[o] = a + b
			y[o+s] = (c + d) * w[0]
			y[o+2*s] = (a - b) * w[1]
			y[o+3*s] = (c - d) * w[2]
		}
	}
}

func radix5(y, x []complex128, twiddles [][4]complex128, s int) {
	const (
		cos72, sin72   = 0.30901699437494742410, 0.95105651629515357212
		cos144, sin144 = -0.80901699437494742410, 0.58778525229247312917
	)
	gap := len(x) / 5
	for p := range twiddles {
		w := &twiddles[p]
		for i, o := p*s, 5*p*s; i < (p+1)*s; i, o = i+1, o+1 {
			a, b, c, d, e := x[i], x[i+gap], x[i+2*gap], x[i+3*gap], x[i+4*gap]
			b, c, d, e = b+e, c+d, quarterTurn(c-d), quarterTurn(b-e)
			y[o] = a + b + c
			even, odd := a+scale(cos72, b)+scale(cos144, c), scale(sin72, e)+scale(sin144, d)
			y[o+s] = (even + odd) * w[0]
			y[o+4*s] = (even - odd) * w[3]
			even, odd = a+scale(cos144, b)+scale(cos72, c), scale(sin144, e)-scale(sin72, d)
			y[o+2*s] = (even + odd) * w[1]
			y[o+3*s] = (even - odd) * w[2]
		}
	}
}
