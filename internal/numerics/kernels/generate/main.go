// Command generate writes the assembly of package kernels. Run it by go generate
// in that package's folder. It is a module of its own to keep avo out of the
// library's requirements.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("amd64,!purego")
	vectorLoops()
	for _, f := range []format{double, single, half} {
		for _, m := range []mode{gather, scatter, mirror} {
			dense(f, m, avx2)
			if m == mirror {
				dense(f, m, avx512)
			}
			sparse(f, m)
		}
	}
	round(single)
	round(half)
	tally()
	sweep(true)
	sweep(false)
	Generate()
}

// mode says which sums a loop makes: along rows, along columns, or both.
type mode struct {
	name              string
	gathers, scatters bool
}

var (
	gather  = mode{"Gather", true, false}
	scatter = mode{"Scatter", false, true}
	mirror  = mode{"Mirror", true, true}
)

// format is a type of entry.
type format struct {
	name, goType string
	size         int
}

var (
	double = format{"Double", "float64", 8}
	single = format{"Single", "float32", 4}
	half   = format{"Half", "uint16", 2}
)

// width is the number of float64 that an instruction works on.
type width int

const (
	scalar width = 1
	avx2   width = 4
	avx512 width = 8
)

func (w width) String() string { return map[width]string{avx2: "AVX2", avx512: "AVX512"}[w] }

func (w width) register() reg.VecVirtual {
	return map[width]func() reg.VecVirtual{scalar: XMM, avx2: YMM, avx512: ZMM}[w]()
}

// view returns the low lanes of a register.
func (w width) view(r reg.VecVirtual) reg.Register {
	return map[width]func() reg.Register{scalar: r.AsX, avx2: r.AsY, avx512: r.AsZ}[w]()
}

func (w width) zero() reg.VecVirtual {
	r := w.register()
	VXORPD(r, r, r)
	return r
}

func (w width) move(from, to Op) {
	if w == scalar {
		VMOVSD(from, to)
	} else {
		VMOVUPD(from, to)
	}
}

// fma adds a·b to sum. Only a may be in memory.
func (w width) fma(a Op, b, sum reg.VecVirtual) {
	if w == scalar {
		VFMADD231SD(a, b.AsX(), sum.AsX())
	} else {
		VFMADD231PD(a, w.view(b), w.view(sum))
	}
}

// load returns entries as float64.
func (w width) load(f format, from Mem) reg.VecVirtual {
	v := w.register()
	switch {
	case f == double:
		w.move(from, v)
	case w == scalar && f == single:
		VMOVSS(from, v)
		VCVTSS2SD(v, v, v)
	case w == scalar:
		bits := GP32()
		MOVWLZX(from, bits)
		VMOVD(bits, v)
		VCVTPH2PS(v, v)
		VCVTSS2SD(v, v, v)
	case f == single:
		VCVTPS2PD(from, v)
	default:
		floats := v.AsX()
		if w == avx512 {
			floats = v.AsY()
		}
		VCVTPH2PS(from, floats)
		VCVTPS2PD(floats, v)
	}
	return v
}

// fold combines the lanes of v into its lowest, by VADDPD or VMAXPD.
func (w width) fold(v reg.VecVirtual, combine func(...Op)) {
	t := YMM()
	if w == avx512 {
		VEXTRACTF64X4(U8(1), v, t)
		combine(t, v.AsY(), v.AsY())
	}
	VEXTRACTF128(U8(1), v.AsY(), t.AsX())
	combine(t.AsX(), v.AsX(), v.AsX())
	VUNPCKHPD(v.AsX(), v.AsX(), t.AsX())
	combine(t.AsX(), v.AsX(), v.AsX())
}

// broadcast returns a float64 argument in every lane.
func (w width) broadcast(from Mem) reg.VecVirtual {
	v := w.register()
	VBROADCASTSD(from, v)
	return v
}

func text(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	labels = 0
}

func finish() {
	VZEROUPPER()
	RET()
}

func base(param string) reg.Register   { return Load(Param(param).Base(), GP64()) }
func length(param string) reg.Register { return Load(Param(param).Len(), GP64()) }

// at addresses an element of a slice.
func at(base, index reg.Register, f format, offset int) Mem {
	return Mem{Base: base, Index: index, Scale: uint8(f.size), Disp: offset * f.size}
}

func counter() reg.Register {
	i := GP64()
	XORQ(i, i)
	return i
}

var labels int

func newLabel(name string) string {
	labels++
	return fmt.Sprint(name, labels)
}

// loop runs body and adds step to i, for as long as i+step ≤ end.
func loop(i, end reg.Register, step int, body func()) {
	top, done, last := newLabel("loop"), newLabel("done"), GP64()
	LEAQ(Mem{Base: end, Disp: -step}, last)
	CMPQ(i, last)
	JG(LabelRef(done))
	Label(top)
	body()
	ADDQ(Imm(uint64(step)), i)
	CMPQ(i, last)
	JLE(LabelRef(top))
	Label(done)
}
