function(ccm_add_bindings module library)
    pybind11_add_module(${module} NO_EXTRAS ${ARGN})
    target_link_libraries(${module} PRIVATE ${library})
    target_compile_options(${module} PRIVATE -O1)
    ccm_install_relocatable(${module} ${CCM_PACKAGE_DIR})
endfunction()

ccm_add_bindings(_kernels gnuradio-ccm-dsp bindings/kernels.cc bindings/settings.cc
                 bindings/signal_kernels.cc bindings/wideband_kernels.cc)
if(CCM_WITH_BLOCKS)
    ccm_add_bindings(_blocks gnuradio-ccm bindings/blocks.cc bindings/data_blocks.cc
                     bindings/signal_blocks.cc)
    target_link_libraries(_blocks PRIVATE Volk::volk)
endif()

# pip takes the Python files from the source tree itself.
if(NOT SKBUILD)
    install(DIRECTORY gr_ccm DESTINATION ${CCM_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
    file(RELATIVE_PATH packages_from_bin /prefix/${CMAKE_INSTALL_BINDIR} /prefix/${CCM_PYTHON_DIR})
    configure_file(gr-ccm.in gr-ccm @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-ccm TYPE BIN)
endif()

install(DIRECTORY ../grc/ DESTINATION ${CCM_PACKAGE_DIR}/grc)
install(DIRECTORY ../examples/ DESTINATION ${CCM_PACKAGE_DIR}/examples
    FILES_MATCHING PATTERN *.grc PATTERN *.py PATTERN *.toml)
if(CCM_WITH_BLOCKS AND NOT SKBUILD)
    install(DIRECTORY ../grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
endif()
