add_library(ccm_uhd_extras MODULE lo_outputs.cc)
target_include_directories(ccm_uhd_extras SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(ccm_uhd_extras PRIVATE ${UHD_LIBRARIES})
ccm_install_relocatable(ccm_uhd_extras ${CCM_PACKAGE_DIR})
