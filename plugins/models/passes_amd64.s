//go:build !purego

// The loops of passes.go, four values at a time, with the same operations in the
// same order.

#include "go_asm.h"
#include "textflag.h"

// AT addresses values i+shift onward of a strip. AX is i.
#define AT(strip, shift) (8*(shift))(strip)(AX*8)

// FINISH stores Y0 in the strip at DI, and goes round again until i reaches CX. The strip at BX
// is mostly part of the ring, so it also has the next arc of that fetched from memory.
#define FINISH \
	PREFETCHT1 AT(BX, const_arcLength); \
	VMOVUPD Y0, AT(DI, 0); \
	ADDQ    $4, AX;        \
	CMPQ    AX, CX;        \
	JLT     loop;          \
	VZEROUPPER

TEXT ·advanceAVX(SB), NOSPLIT, $0-48
	MOVQ         next+0(FP), DI
	MOVQ         x+8(FP), BX
	MOVQ         s+16(FP), SI
	VBROADCASTSD c+24(FP), Y4
	VBROADCASTSD forcing+32(FP), Y5
	MOVQ         end+40(FP), CX
	MOVQ         $4, AX

loop:
	VMOVUPD AT(SI, 1), Y0
	VSUBPD  AT(SI, -2), Y0, Y0
	VMULPD  AT(SI, -1), Y0, Y0
	VSUBPD  AT(SI, 0), Y0, Y0
	VADDPD  Y5, Y0, Y0
	VMULPD  Y4, Y0, Y0
	VADDPD  AT(BX, 0), Y0, Y0
	FINISH
	RET

TEXT ·perturbAVX(SB), NOSPLIT, $0-48
	MOVQ         next+0(FP), DI
	MOVQ         x+8(FP), BX
	MOVQ         s+16(FP), SI
	MOVQ         d+24(FP), DX
	VBROADCASTSD c+32(FP), Y4
	MOVQ         end+40(FP), CX
	MOVQ         $4, AX

loop:
	VMOVUPD AT(DX, 1), Y0
	VSUBPD  AT(DX, -2), Y0, Y0
	VMULPD  AT(SI, -1), Y0, Y0
	VMOVUPD AT(SI, 1), Y1
	VSUBPD  AT(SI, -2), Y1, Y1
	VMULPD  AT(DX, -1), Y1, Y1
	VADDPD  Y1, Y0, Y0
	VSUBPD  AT(DX, 0), Y0, Y0
	VMULPD  Y4, Y0, Y0
	VADDPD  AT(BX, 0), Y0, Y0
	FINISH
	RET

TEXT ·retreatAVX(SB), NOSPLIT, $0-56
	MOVQ         next+0(FP), DI
	MOVQ         x+8(FP), BX
	MOVQ         s+16(FP), SI
	MOVQ         e+24(FP), DX
	VBROADCASTSD w+32(FP), Y5
	VBROADCASTSD c+40(FP), Y4
	MOVQ         end+48(FP), CX
	MOVQ         $4, AX

loop:
	VMOVUPD AT(DX, -1), Y0
	VMULPD  AT(SI, -2), Y0, Y0
	VMOVUPD AT(DX, 2), Y1
	VMULPD  AT(SI, 1), Y1, Y1
	VSUBPD  Y1, Y0, Y0
	VMOVUPD AT(SI, 2), Y1
	VSUBPD  AT(SI, -1), Y1, Y1
	VMULPD  AT(DX, 1), Y1, Y1
	VADDPD  Y1, Y0, Y0
	VSUBPD  AT(DX, 0), Y0, Y0
	VMULPD  Y4, Y0, Y0
	VMULPD  AT(BX, 0), Y5, Y1
	VADDPD  Y1, Y0, Y0
	FINISH
	RET

TEXT ·blendAVX(SB), NOSPLIT, $0-32
	MOVQ         next+0(FP), DI
	MOVQ         v+8(FP), BX
	MOVQ         8(BX), R8
	MOVQ         16(BX), R9
	MOVQ         24(BX), R10
	MOVQ         0(BX), BX
	MOVQ         w+16(FP), DX
	MOVQ         end+24(FP), CX
	VBROADCASTSD 0(DX), Y4
	VBROADCASTSD 8(DX), Y5
	VBROADCASTSD 16(DX), Y6
	VBROADCASTSD 24(DX), Y7
	MOVQ         $4, AX

loop:
	VMULPD AT(BX, 0), Y4, Y0
	VMULPD AT(R8, 0), Y5, Y1
	VADDPD Y1, Y0, Y0
	VMULPD AT(R9, 0), Y6, Y1
	VADDPD Y1, Y0, Y0
	VMULPD AT(R10, 0), Y7, Y1
	VADDPD Y1, Y0, Y0
	FINISH
	RET
