/* The vector operations of one path, chosen by LANES: 8 is AVX-512, 4 is AVX2, 1 is plain C.
 * It is included once for each path. Every operation rounds as its plain C form does, except that
 * SUMS adds in an order of its own, and so is for sums that are exact. */
#undef ON_PATH
#undef TARGET
#undef vec
#undef mask
#undef LOAD
#undef STORE
#undef ALL
#undef LEAST
#undef MOST
#undef LESS
#undef EQUAL
#undef LESS_IF
#undef BITS
#undef PICK
#undef ADD_IF
#undef SUB_IF
#undef SUMS

#if LANES == 8

#define ON_PATH(name) name##_avx512
#define TARGET __attribute__((target("avx512f")))
#define vec __m512d
#define mask __mmask8
#define LOAD _mm512_load_pd
#define STORE _mm512_store_pd
#define ALL _mm512_set1_pd
#define LEAST _mm512_min_pd
#define MOST _mm512_max_pd
#define LESS(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#define EQUAL(a, b) _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ)
#define LESS_IF(m, a, b) _mm512_mask_cmp_pd_mask(m, a, b, _CMP_LT_OQ)
#define BITS(m) ((unsigned)(m))
#define PICK(m, yes, no) _mm512_mask_mov_pd(no, m, yes)
#define ADD_IF(m, a, b) _mm512_mask_add_pd(a, m, a, b)
#define SUB_IF(m, a, b) _mm512_mask_sub_pd(a, m, a, b)
#define SUMS sums_avx512

TARGET static inline vec fold_lanes_avx512(vec a, vec b) {
    return _mm512_unpacklo_pd(a, b) + _mm512_unpackhi_pd(a, b);
}
TARGET static inline vec fold_pairs_avx512(vec a, vec b) {
    return _mm512_shuffle_f64x2(a, b, 0x88) + _mm512_shuffle_f64x2(a, b, 0xdd);
}
/* Lane k of the result is the sum of the lanes of v[k]. */
TARGET static inline vec sums_avx512(const vec *v) {
    return fold_pairs_avx512(
        fold_pairs_avx512(fold_lanes_avx512(v[0], v[1]), fold_lanes_avx512(v[2], v[3])),
        fold_pairs_avx512(fold_lanes_avx512(v[4], v[5]), fold_lanes_avx512(v[6], v[7])));
}

#elif LANES == 4

#define ON_PATH(name) name##_avx2
#define TARGET __attribute__((target("avx2")))
#define vec __m256d
#define mask __m256d
#define LOAD _mm256_load_pd
#define STORE _mm256_store_pd
#define ALL _mm256_set1_pd
#define LEAST _mm256_min_pd
#define MOST _mm256_max_pd
#define LESS(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define EQUAL(a, b) _mm256_cmp_pd(a, b, _CMP_EQ_OQ)
#define LESS_IF(m, a, b) _mm256_and_pd(m, LESS(a, b))
#define BITS(m) ((unsigned)_mm256_movemask_pd(m))
#define PICK(m, yes, no) _mm256_blendv_pd(no, yes, m)
#define ADD_IF(m, a, b) ((a) + _mm256_and_pd(m, b))
#define SUB_IF(m, a, b) ((a) - _mm256_and_pd(m, b))
#define SUMS sums_avx2

TARGET static inline vec sums_avx2(const vec *v) {
    vec low = _mm256_hadd_pd(v[0], v[1]), high = _mm256_hadd_pd(v[2], v[3]);
    return _mm256_permute2f128_pd(low, high, 0x20) + _mm256_permute2f128_pd(low, high, 0x31);
}

#else

#define ON_PATH(name) name##_portable
#define TARGET
#define vec double
#define mask int
#define LOAD(at) (*(at))
#define STORE(at, v) (*(at) = (v))
#define ALL(x) ((double)(x))
#define LEAST(a, b) ((a) < (b) ? (a) : (b))
#define MOST(a, b) ((a) > (b) ? (a) : (b))
#define LESS(a, b) ((a) < (b))
#define EQUAL(a, b) ((a) == (b))
#define LESS_IF(m, a, b) ((m) & ((a) < (b)))
#define BITS(m) ((unsigned)(m))
#define PICK(m, yes, no) ((m) ? (yes) : (no))
#define ADD_IF(m, a, b) ((m) ? (a) + (b) : (a))
#define SUB_IF(m, a, b) ((m) ? (a) - (b) : (a))
#define SUMS(v) ((v)[0])

#endif
