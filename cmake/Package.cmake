# What C++ users and `cmake --install` need beyond the libraries.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ccm)
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT gnuradio-ccm-targets NAMESPACE gnuradio:: DESTINATION ${package_dir})
configure_file(cmake/gnuradio-ccm-config.cmake.in gnuradio-ccm-config.cmake @ONLY)
write_basic_package_version_file(gnuradio-ccm-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
    ${PROJECT_BINARY_DIR}/gnuradio-ccm-config.cmake
    ${PROJECT_BINARY_DIR}/gnuradio-ccm-config-version.cmake
    DESTINATION ${package_dir})

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
        -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)
