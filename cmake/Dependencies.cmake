find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

find_package(Threads REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Volk REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CCM_FFTW REQUIRED IMPORTED_TARGET fftw3f)

if(CCM_PYTHON)
    # GNU Radio belongs to the Python beside it, which need not be the first on PATH.
    find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
    if(GNURADIO_CONFIG_INFO AND NOT Python_EXECUTABLE)
        get_filename_component(gnuradio_bin ${GNURADIO_CONFIG_INFO} DIRECTORY)
        find_program(Python_EXECUTABLE python3 HINTS ${gnuradio_bin})
    endif()
    find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
    execute_process(COMMAND ${Python_EXECUTABLE} -c "from gnuradio import gr"
        RESULT_VARIABLE python_lacks_gnuradio OUTPUT_QUIET ERROR_QUIET)
endif()

# pip hides the system's packages from the Python that builds, so ask the one it was made from.
if(python_lacks_gnuradio AND SKBUILD)
    execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(sys._base_executable, end='')"
        OUTPUT_VARIABLE base_python)
    execute_process(COMMAND ${base_python} -I -c "from gnuradio import gr"
        RESULT_VARIABLE python_lacks_gnuradio OUTPUT_QUIET ERROR_QUIET)
endif()

# GNU Radio would look for Python again, and may find another.
set(ENABLE_PYTHON OFF CACHE BOOL "" FORCE)
if(CCM_GNURADIO STREQUAL "AUTO")
    if(NOT python_lacks_gnuradio)
        find_package(Gnuradio 3.10 QUIET COMPONENTS fft)
    endif()
elseif(CCM_GNURADIO)
    find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
endif()
if(TARGET gnuradio::gnuradio-fft)
    set(CCM_WITH_BLOCKS ON)
    find_package(UHD 4.0 QUIET)
else()
    message(STATUS "gr-ccm: building without the GNU Radio blocks")
endif()

if(CCM_PYTHON)
    # The blocks need the pybind11 that GNU Radio was built with: the system's, never pip's.
    find_package(pybind11 2.10 REQUIRED CONFIG NO_CMAKE_PATH)
    if(CCM_WITH_BLOCKS AND GNURADIO_CONFIG_INFO)
        execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
            OUTPUT_VARIABLE gnuradio_pybind OUTPUT_STRIP_TRAILING_WHITESPACE)
        if(NOT gnuradio_pybind VERSION_EQUAL pybind11_VERSION)
            message(WARNING "GNU Radio was built with pybind11 ${gnuradio_pybind}, but ${pybind11_VERSION} "
                "was found. If the blocks do not import, point pybind11_DIR at the former.")
        endif()
    endif()
endif()
