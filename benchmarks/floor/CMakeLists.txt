cmake_minimum_required(VERSION 3.20)
project(floor LANGUAGES CXX)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)

add_library(floor MODULE floor.cc)
target_compile_features(floor PRIVATE cxx_std_17)
target_compile_options(floor PRIVATE -O3 -DNDEBUG -fno-math-errno -Wall -Wextra
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
# The widest instructions that the kernels use too.
include(CheckCXXSourceRuns)
check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"avx2\"); }" HAS_AVX2)
if(HAS_AVX2)
    target_compile_options(floor PRIVATE -march=x86-64-v3)
endif()
target_link_libraries(floor PRIVATE Eigen3::Eigen PkgConfig::FFTW)
