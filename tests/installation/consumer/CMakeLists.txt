cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES C CXX)

find_package(gnuradio-ccm 0.1 REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-ccm)
