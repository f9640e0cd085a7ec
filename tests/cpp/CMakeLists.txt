find_package(doctest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(kernel_tests ${sources})
target_compile_options(kernel_tests PRIVATE -O1)
target_link_libraries(kernel_tests PRIVATE gnuradio-ccm-dsp doctest::doctest Threads::Threads)
add_test(NAME kernel_tests COMMAND kernel_tests)
