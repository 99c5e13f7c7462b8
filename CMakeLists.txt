cmake_minimum_required(VERSION 3.18)
project(elision LANGUAGES CXX)

option(ELISION_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)
find_package(nanobind CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cpp)
nanobind_add_module(_native NOMINSIZE ${sources})
target_include_directories(_native PRIVATE native)
target_link_libraries(_native PRIVATE Threads::Threads)
target_compile_options(_native PRIVATE -Wall -Wextra)
# Most files would spend more time on these standard headers than on their own code.
target_precompile_headers(_native PRIVATE native/parallel.hpp <span> <bit> <array>)

if(ELISION_SANITIZE)
  # The runtimes are not linked: they have to be preloaded, and the fuzzer brings its own.
  target_compile_options(_native PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all
                                         -fno-sanitize=vptr -O1 -g1 -D_GLIBCXX_ASSERTIONS)
endif()

install(TARGETS _native LIBRARY DESTINATION elision)
