//go:build !purego

#include "textflag.h"
#include "murmur64b_amd64.h"

// func vectorMurmur64B(s string) uint64
TEXT ·vectorMurmur64B(SB), NOSPLIT, $0-24
	MOVQ s_len+8(FP), DX
	MOVQ s_base+0(FP), SI
	MOVQ ·VectorRecipes(SB), BX
	TOP_HALF
	MIX(X2, 19, X1)
	VPUNPCKLDQ X2, X1, X0
	VMOVQ      X0, ret+16(FP)
	VZEROUPPER
	RET

	WHOLE_STRETCHES
	NEAR_PAGE_END
