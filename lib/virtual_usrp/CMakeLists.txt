file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(ccm_sim MODULE ${sources})
set_target_properties(ccm_sim PROPERTIES UNITY_BUILD ON CXX_VISIBILITY_PRESET hidden)
target_include_directories(ccm_sim PRIVATE ..)
target_include_directories(ccm_sim SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_compile_options(ccm_sim PRIVATE -fopenmp-simd $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_link_libraries(ccm_sim PRIVATE gnuradio-ccm-dsp Volk::volk Threads::Threads ${UHD_LIBRARIES})
# UHD loads every file in the folders on UHD_MODULE_PATH, so the plug-in has one to itself.
ccm_install_relocatable(ccm_sim ${CCM_PACKAGE_DIR}/uhd_modules)
