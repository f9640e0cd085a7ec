file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-ccm SHARED ${sources})
# GNU Radio's headers take longer to compile than any of these files.
set_target_properties(gnuradio-ccm PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 14)
target_include_directories(gnuradio-ccm PRIVATE .. ../dsp)
target_compile_options(gnuradio-ccm PRIVATE -fopenmp-simd $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_link_libraries(gnuradio-ccm PUBLIC gnuradio-ccm-dsp gnuradio::gnuradio-runtime PRIVATE gnuradio::gnuradio-fft)
ccm_install_relocatable(gnuradio-ccm ${CCM_LIBRARY_DIR} EXPORT gnuradio-ccm-targets)
