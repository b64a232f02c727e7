//go:build !purego

#include "textflag.h"

// One row of the tile is in two registers. Y8 and Y9 hold the current row of b.
#define ROW(offset, low, high) \
	VBROADCASTSD (SI)(offset*8), Y10 \
	VFMADD231PD  Y8, Y10, low        \
	VFMADD231PD  Y9, Y10, high

#define STORE(low, high) \
	VADDPD  (DI), low, low     \
	VADDPD  32(DI), high, high \
	VMOVUPD low, (DI)          \
	VMOVUPD high, 32(DI)       \
	LEAQ    (DI)(AX*8), DI

// addTileFMA is addTilePortable, for one step or more.
TEXT ·addTileFMA(SB), NOSPLIT, $0-64
	MOVQ   a+16(FP), SI
	MOVQ   rows+24(FP), AX
	MOVQ   (AX), R8
	MOVQ   8(AX), R9
	MOVQ   16(AX), R10
	MOVQ   24(AX), R11
	MOVQ   step+32(FP), R12
	MOVQ   b+40(FP), BX
	MOVQ   ldb+48(FP), DX
	MOVQ   steps+56(FP), CX
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7

next:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	ROW(R8, Y0, Y1)
	ROW(R9, Y2, Y3)
	ROW(R10, Y4, Y5)
	ROW(R11, Y6, Y7)
	LEAQ    (SI)(R12*8), SI
	LEAQ    (BX)(DX*8), BX
	DECQ    CX
	JNZ     next

	MOVQ c+0(FP), DI
	MOVQ ldc+8(FP), AX
	STORE(Y0, Y1)
	STORE(Y2, Y3)
	STORE(Y4, Y5)
	STORE(Y6, Y7)
	VZEROUPPER
	RET
