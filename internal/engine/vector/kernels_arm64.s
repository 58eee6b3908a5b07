// The NEON kernels. avo has no arm64 back end, so these are not generated.
//
// Registers: R1 text, R2 position, R3 end, R4 mask. V28 holds 0x10 in each byte,
// V29 0x0f, and V31 the bit that each byte of a mask stands for.

//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// edge<> has 0xff for each byte of a text, and zeros after its end.
DATA edge<>+0(SB)/8, $-1
DATA edge<>+8(SB)/8, $-1
DATA edge<>+16(SB)/8, $-1
DATA edge<>+24(SB)/8, $-1
DATA edge<>+32(SB)/8, $-1
DATA edge<>+40(SB)/8, $-1
GLOBL edge<>(SB), RODATA|NOPTR, $96

#define CONSTANTS \
	MOVD  $0x8040201008040201, R5 \
	VDUP  R5, V31.D2              \
	VMOVI $0x0f, V29.B16          \
	VMOVI $0x10, V28.B16

// BLOCK_MASK sets dst to one bit for each byte of V0 to V3, which are 0xff or 0.
#define BLOCK_MASK(dst) \
	VAND  V31.B16, V0.B16, V0.B16 \
	VAND  V31.B16, V1.B16, V1.B16 \
	VAND  V31.B16, V2.B16, V2.B16 \
	VAND  V31.B16, V3.B16, V3.B16 \
	VADDP V1.B16, V0.B16, V0.B16  \
	VADDP V3.B16, V2.B16, V2.B16  \
	VADDP V2.B16, V0.B16, V0.B16  \
	VADDP V0.B16, V0.B16, V0.B16  \
	VMOV  V0.D[0], dst

// CLIP clears the bits of R4 from position R3 on.
#define CLIP \
	SUB  R2, R3, R5 \
	MOVD $-1, R6    \
	LSL  R5, R6, R6 \
	CMP  $64, R5    \
	CSEL LT, R6, ZR, R6 \
	BIC  R6, R4, R4

// LOAD_BLOCK loads the block at the position, counted from base, into V0 to V3.
#define LOAD_BLOCK(base) \
	ADD  R2, base, R5 \
	VLD1 (R5), [V0.B16, V1.B16, V2.B16, V3.B16]

// PAIR tests the bytes in a and b against the pair in V16 to V19, into a.
#define PAIR(a, b) \
	VORR  V18.B16, a.B16, a.B16 \
	VORR  V19.B16, b.B16, b.B16 \
	VCMEQ V16.B16, a.B16, a.B16 \
	VCMEQ V17.B16, b.B16, b.B16 \
	VAND  b.B16, a.B16, a.B16

// func pairKernel(pair *Pair, text *byte, from, to int) (base int, mask uint64)
TEXT ·pairKernel(SB), NOSPLIT, $0-48
	MOVD  pair+0(FP), R0
	MOVD  text+8(FP), R1
	MOVD  from+16(FP), R2
	MOVD  to+24(FP), R3
	CONSTANTS
	MOVWU Pair_Offset(R0), R7
	MOVWU (Pair_Offset+4)(R0), R8
	ADD   R1, R7
	ADD   R1, R8
	ADD   $Pair_Byte, R0
	VLD4R (R0), [V16.B16, V17.B16, V18.B16, V19.B16]
	MOVD  ZR, R4

loop:
	CMP  R3, R2
	BGE  none
	LOAD_BLOCK(R7)
	ADD  R2, R8, R5
	VLD1 (R5), [V4.B16, V5.B16, V6.B16, V7.B16]
	PAIR(V0, V4)
	PAIR(V1, V5)
	PAIR(V2, V6)
	PAIR(V3, V7)
	BLOCK_MASK(R4)
	CBZ  R4, next
	CLIP
	CBNZ R4, done

next:
	ADD $64, R2
	B   loop

none:
	MOVD R3, R2

done:
	MOVD R2, base+32(FP)
	MOVD R4, mask+40(FP)
	RET

// MEMBERS tests the bytes in v against the class in V16 and V17.
#define MEMBERS(v) \
	VUSHR  $3, v.B16, V4.B16                  \
	VAND   V28.B16, V4.B16, V4.B16            \
	VBIT   V29.B16, v.B16, V4.B16             \
	VTBL   V4.B16, [V16.B16, V17.B16], V4.B16 \
	VUSHR  $4, v.B16, v.B16                   \
	VTBL   v.B16, [V31.B16], v.B16            \
	VCMTST V4.B16, v.B16, v.B16

// CLASS_MASK sets dst to the members in the block at the position, counted from base.
#define CLASS_MASK(base, dst) \
	LOAD_BLOCK(base) \
	MEMBERS(V0)      \
	MEMBERS(V1)      \
	MEMBERS(V2)      \
	MEMBERS(V3)      \
	BLOCK_MASK(dst)

// func classKernel(class *Class, text *byte, from, to int) (base int, mask uint64)
TEXT ·classKernel(SB), NOSPLIT, $0-48
	MOVD class+0(FP), R0
	MOVD text+8(FP), R1
	MOVD from+16(FP), R2
	MOVD to+24(FP), R3
	CONSTANTS
	VLD1 (R0), [V16.B16, V17.B16]
	MOVD ZR, R4

loop:
	CMP  R3, R2
	BGE  none
	CLASS_MASK(R1, R4)
	CBZ  R4, next
	CLIP
	CBNZ R4, done

next:
	ADD $64, R2
	B   loop

none:
	MOVD R3, R2

done:
	MOVD R2, base+32(FP)
	MOVD R4, mask+40(FP)
	RET

// PROBE clears the bits of R4 that fail the probe at R7, and moves R7 on.
#define PROBE \
	VLD1 (R7), [V16.B16, V17.B16] \
	MOVD Probe_Offset(R7), R8     \
	ADD  R1, R8                   \
	CLASS_MASK(R8, R8)            \
	AND  R8, R4                   \
	ADD  $Probe__size, R7

// func sequenceKernel(probes *Probe, count int, text *byte, from, to int) (base int, mask uint64, tried int)
TEXT ·sequenceKernel(SB), NOSPLIT, $0-64
	MOVD probes+0(FP), R0
	MOVD count+8(FP), R9
	MOVD text+16(FP), R1
	MOVD from+24(FP), R2
	MOVD to+32(FP), R3
	CONSTANTS
	MOVD $Probe__size, R5
	MADD R5, R0, R9, R9   // Past the last probe.
	MOVD ZR, R10
	MOVD ZR, R4

loop:
	CMP  R3, R2
	BGE  none
	MOVD R0, R7
	MOVD $-1, R4
	CLIP
	PROBE
	CBZ  R4, next
	PROBE

refine:
	CBZ R4, next
	CMP R9, R7
	BEQ done
	ADD $1, R10
	PROBE
	B   refine

next:
	ADD $64, R2
	B   loop

none:
	MOVD R3, R2

done:
	MOVD R2, base+40(FP)
	MOVD R4, mask+48(FP)
	MOVD R10, tried+56(FP)
	RET

// NIBBLES narrows the buckets in dst by the bytes in v, and one table for each nibble.
#define NIBBLES(v, low, high, dst) \
	VAND  V29.B16, v.B16, V6.B16     \
	VUSHR $4, v.B16, V7.B16          \
	VTBL  V6.B16, [low.B16], V6.B16  \
	VTBL  V7.B16, [high.B16], V7.B16 \
	VAND  V6.B16, dst.B16, dst.B16   \
	VAND  V7.B16, dst.B16, dst.B16

#define LOW_NIBBLES(v, low, high, dst) \
	VAND V29.B16, v.B16, V6.B16    \
	VTBL V6.B16, [low.B16], V6.B16 \
	VAND V6.B16, dst.B16, dst.B16

// WINDOWS sets dst to the mask bits of the 16 windows that start in a and end in b.
#define WINDOWS(TEST, a, b, dst) \
	VMOVI  $0xff, dst.B16            \
	TEST(a, V16, V20, dst)           \
	VEXT   $1, b.B16, a.B16, V5.B16  \
	TEST(V5, V17, V21, dst)          \
	VEXT   $2, b.B16, a.B16, V5.B16  \
	TEST(V5, V18, V22, dst)          \
	VEXT   $3, b.B16, a.B16, V5.B16  \
	TEST(V5, V19, V23, dst)          \
	VCMTST dst.B16, dst.B16, dst.B16 \
	VAND   V31.B16, dst.B16, dst.B16

// SCAN is the body of a filter. R7 is the text's length, R8 out, R9 the count.
#define SCAN(TEST) \
	CONSTANTS                                          \
	VLD1.P 64(R0), [V16.B16, V17.B16, V18.B16, V19.B16] \
	VLD1   (R0), [V20.B16, V21.B16, V22.B16, V23.B16]  \
	MOVD   ZR, R9                                      \
loop:                                                  \
	CMP    R3, R2                                      \
	BGE    done                                        \
	ADD    R2, R1, R5                                  \
	VLD1   (R5), [V0.B16, V1.B16]                      \
	FMOVS  32(R5), F2                                  \
	SUB    R2, R7, R6                                  \
	CMP    $48, R6                                     \
	BGE    inside                                      \
	MOVD   $edge<>+48(SB), R5                          \
	SUB    R6, R5                                      \
	VLD1   (R5), [V3.B16, V4.B16, V5.B16]              \
	VAND   V3.B16, V0.B16, V0.B16                      \
	VAND   V4.B16, V1.B16, V1.B16                      \
	VAND   V5.B16, V2.B16, V2.B16                      \
inside:                                                \
	WINDOWS(TEST, V0, V1, V3)                          \
	WINDOWS(TEST, V1, V2, V4)                          \
	VADDP  V4.B16, V3.B16, V3.B16                      \
	VADDP  V3.B16, V3.B16, V3.B16                      \
	VADDP  V3.B16, V3.B16, V3.B16                      \
	VMOV   V3.S[0], R4                                 \
	CBZ    R4, next                                    \
	CLIP                                               \
	CBZ    R4, next                                    \
	ORR    R2<<32, R4, R4                              \
	MOVD   R4, (R8)(R9<<3)                             \
	ADD    $1, R9                                      \
next:                                                  \
	ADD    $32, R2                                     \
	B      loop                                        \
done:

// func nibblesKernel(filter *Nibbles, text *byte, from, to, length int, out *Candidates) int
TEXT ·nibblesKernel(SB), NOSPLIT, $0-56
	MOVD filter+0(FP), R0
	MOVD text+8(FP), R1
	MOVD from+16(FP), R2
	MOVD to+24(FP), R3
	MOVD length+32(FP), R7
	MOVD out+40(FP), R8
	SCAN(NIBBLES)
	MOVD R9, ret+48(FP)
	RET

// func lowNibblesKernel(filter *Nibbles, text *byte, from, to, length int, out *Candidates) int
TEXT ·lowNibblesKernel(SB), NOSPLIT, $0-56
	MOVD filter+0(FP), R0
	MOVD text+8(FP), R1
	MOVD from+16(FP), R2
	MOVD to+24(FP), R3
	MOVD length+32(FP), R7
	MOVD out+40(FP), R8
	SCAN(LOW_NIBBLES)
	MOVD R9, ret+48(FP)
	RET
