file(GLOB sources CONFIGURE_DEPENDS */*.cc)
# Hidden, so that a program's own copy of Eigen, built for another processor, is never mixed in.
set_source_files_properties(core/linalg_real.cc core/linalg_complex.cc PROPERTIES
    COMPILE_OPTIONS "-fvisibility=hidden;$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")

# Eigen loads a complex float as one double, on purpose and with an instruction that allows it.
if(CCM_SANITIZE)
    set_property(SOURCE core/linalg_complex.cc APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=alignment)
endif()

function(ccm_add_kernels target)
    add_library(${target} SHARED ${sources})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME gnuradio-ccm-dsp VISIBILITY_INLINES_HIDDEN ON)
    target_compile_features(${target} PUBLIC cxx_std_17)
    target_include_directories(${target} PUBLIC
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    target_include_directories(${target} PRIVATE .)
    # None of these assumes that values are finite: the kernels must be able to see a NaN.
    target_compile_options(${target} PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math
        -fno-semantic-interposition $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
    target_link_libraries(${target} PRIVATE Eigen3::Eigen PkgConfig::CCM_FFTW Volk::volk Threads::Threads)
endfunction()

ccm_add_kernels(gnuradio-ccm-dsp)
ccm_install_relocatable(gnuradio-ccm-dsp ${CCM_LIBRARY_DIR} EXPORT gnuradio-ccm-targets)

# glibc's loader prefers this second build wherever the processor has AVX2 and FMA.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=x86-64-v3 CCM_HAS_X86_64_V3)
if(CCM_HAS_X86_64_V3 AND NOT CCM_SANITIZE)
    set(variant glibc-hwcaps/x86-64-v3)
    ccm_add_kernels(gnuradio-ccm-dsp-avx2)
    target_compile_options(gnuradio-ccm-dsp-avx2 PRIVATE -march=x86-64-v3)
    set_target_properties(gnuradio-ccm-dsp-avx2 PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${variant})
    ccm_install_relocatable(gnuradio-ccm-dsp-avx2 ${CCM_LIBRARY_DIR}/${variant})
endif()
