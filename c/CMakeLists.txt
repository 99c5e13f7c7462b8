# Use it by add_subdirectory or FetchContent, and link elision::packet.
cmake_minimum_required(VERSION 3.13)
project(elision_packet VERSION 1.0.0 LANGUAGES C)

add_library(elision_packet src/elision_packet.c)
add_library(elision::packet ALIAS elision_packet)
target_include_directories(elision_packet PUBLIC src)
target_compile_features(elision_packet PUBLIC c_std_99)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  foreach(example sender receiver)
    add_executable(${example} examples/stdio/${example}.c)
    target_link_libraries(${example} elision::packet)
  endforeach()
endif()
