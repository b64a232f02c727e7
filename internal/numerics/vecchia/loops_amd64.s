//go:build !purego

#include "textflag.h"

// Both loops keep the eight lanes in Y0 and Y1, and need n > 0.

// NEXT loads an index into AX, and its weights into Y2 and Y3.
#define NEXT \
	MOVLQSX   (BX), AX   \
	VCVTPS2PD (SI), Y2   \
	VCVTPS2PD 16(SI), Y3 \
	ADDQ      $4, BX     \
	ADDQ      $32, SI

TEXT ·gatherFMA(SB), NOSPLIT, $0-40
	MOVQ    sum+0(FP), DI
	MOVQ    weights+8(FP), SI
	MOVQ    index+16(FP), BX
	MOVQ    x+24(FP), DX
	MOVQ    n+32(FP), CX
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1

next:
	NEXT
	VBROADCASTSD (DX)(AX*8), Y4
	VFMADD231PD  Y2, Y4, Y0
	VFMADD231PD  Y3, Y4, Y1
	DECQ         CX
	JNZ          next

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

next:
	NEXT
	VMULPD       Y0, Y2, Y2
	VFMADD231PD  Y1, Y3, Y2
	VEXTRACTF128 $1, Y2, X3
	VADDPD       X3, X2, X2
	VUNPCKHPD    X2, X2, X3
	VADDSD       X3, X2, X2
	VADDSD       (DX)(AX*8), X2, X2
	VMOVSD       X2, (DX)(AX*8)
	DECQ         CX
	JNZ          next

	VZEROUPPER
	RET
