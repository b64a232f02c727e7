//go:build !purego

#include "textflag.h"

// Gathering and scattering keep the eight lanes in Y0 and Y1. They take four indices at a
// time, and then the rest singly. SI points at the weights, BX at the indices and DX at x.

// GATHER adds the term of index k to two registers.
#define GATHER(k, low, high) \
	MOVLQSX      (4*k)(BX), AX     \
	VCVTPS2PD    (32*k)(SI), Y8    \
	VCVTPS2PD    (32*k+16)(SI), Y9 \
	VBROADCASTSD (DX)(AX*8), Y10   \
	VFMADD231PD  Y8, Y10, low      \
	VFMADD231PD  Y9, Y10, high

// WEIGH leaves in a register four numbers whose sum goes to index k.
#define WEIGH(k, sums) \
	VCVTPS2PD   (32*k)(SI), sums  \
	VCVTPS2PD   (32*k+16)(SI), Y8 \
	VMULPD      Y0, sums, sums    \
	VFMADD231PD Y1, Y8, sums

// ADDPAIR adds the two halves of a register to x at the indices k and k+1.
#define ADDPAIR(k, pair) \
	MOVLQSX (4*k)(BX), AX      \
	MOVLQSX (4*k+4)(BX), R8    \
	VMOVSD  (DX)(AX*8), X8     \
	VMOVHPD (DX)(R8*8), X8, X8 \
	VADDPD  pair, X8, X8       \
	VMOVSD  X8, (DX)(AX*8)     \
	VMOVHPD X8, (DX)(R8*8)

#define ADVANCE(count) \
	ADDQ $(4*count), BX  \
	ADDQ $(32*count), SI \
	SUBQ $count, CX

TEXT ·gatherFMA(SB), NOSPLIT, $0-40
	MOVQ    sum+0(FP), DI
	MOVQ    weights+8(FP), SI
	MOVQ    index+16(FP), BX
	MOVQ    x+24(FP), DX
	MOVQ    n+32(FP), CX
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1
	VXORPD  Y2, Y2, Y2
	VXORPD  Y3, Y3, Y3
	VXORPD  Y4, Y4, Y4
	VXORPD  Y5, Y5, Y5
	VXORPD  Y6, Y6, Y6
	VXORPD  Y7, Y7, Y7

four:
	CMPQ CX, $4
	JLT  one
	GATHER(0, Y0, Y1)
	GATHER(1, Y2, Y3)
	GATHER(2, Y4, Y5)
	GATHER(3, Y6, Y7)
	ADVANCE(4)
	JMP  four

one:
	TESTQ CX, CX
	JZ    done
	GATHER(0, Y0, Y1)
	ADVANCE(1)
	JMP   one

done:
	VADDPD  Y2, Y0, Y0
	VADDPD  Y3, Y1, Y1
	VADDPD  Y6, Y4, Y4
	VADDPD  Y7, Y5, Y5
	VADDPD  Y4, Y0, Y0
	VADDPD  Y5, Y1, Y1
	VMOVUPD Y0, (DI)
	VMOVUPD Y1, 32(DI)
	VZEROUPPER
	RET

TEXT ·scatterFMA(SB), NOSPLIT, $0-40
	MOVQ    v+0(FP), DI
	MOVQ    weights+8(FP), SI
	MOVQ    index+16(FP), BX
	MOVQ    x+24(FP), DX
	MOVQ    n+32(FP), CX
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1

four:
	CMPQ         CX, $4
	JLT          one
	WEIGH(0, Y2)
	WEIGH(1, Y3)
	WEIGH(2, Y4)
	WEIGH(3, Y5)
	VHADDPD      Y3, Y2, Y2
	VHADDPD      Y5, Y4, Y4
	VEXTRACTF128 $1, Y2, X3
	VEXTRACTF128 $1, Y4, X5
	VADDPD       X3, X2, X2
	VADDPD       X5, X4, X4
	ADDPAIR(0, X2)
	ADDPAIR(2, X4)
	ADVANCE(4)
	JMP          four

one:
	TESTQ        CX, CX
	JZ           done
	WEIGH(0, Y2)
	MOVLQSX      (BX), AX
	VEXTRACTF128 $1, Y2, X3
	VADDPD       X3, X2, X2
	VUNPCKHPD    X2, X2, X3
	VADDSD       X3, X2, X2
	VADDSD       (DX)(AX*8), X2, X2
	VMOVSD       X2, (DX)(AX*8)
	ADVANCE(1)
	JMP          one

done:
	VZEROUPPER
	RET

// ROWS does one thing for each of the eight registers that hold dst.
#define ROWS(DO) \
	DO(0, Y0)   \
	DO(32, Y1)  \
	DO(64, Y2)  \
	DO(96, Y3)  \
	DO(128, Y4) \
	DO(160, Y5) \
	DO(192, Y6) \
	DO(224, Y7)

#define LOAD(offset, row) VMOVUPD offset(DI), row

#define SUBTRACT(offset, row) VFNMADD231PD offset(BX), Y8, row

#define STORE(offset, row) \
	VMULPD  Y8, row, row \
	VMOVUPD row, offset(DI)

TEXT ·eliminateFMA(SB), NOSPLIT, $0-56
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ aStride+16(FP), R8
	MOVQ b+24(FP), BX
	MOVQ bStride+32(FP), R9
	MOVQ count+40(FP), CX
	MOVQ scale+48(FP), DX
	SHLQ $5, R8
	SHLQ $5, R9
	ROWS(LOAD)

	TESTQ CX, CX
	JZ    done

next:
	VMOVUPD (SI), Y8
	ROWS(SUBTRACT)
	ADDQ    R8, SI
	ADDQ    R9, BX
	DECQ    CX
	JNZ     next

done:
	VMOVUPD (DX), Y8
	ROWS(STORE)
	VZEROUPPER
	RET
