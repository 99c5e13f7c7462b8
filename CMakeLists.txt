cmake_minimum_required(VERSION 3.18)
project(elision LANGUAGES C CXX)

option(ELISION_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)
find_package(nanobind CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cpp)
set(CMAKE_C_VISIBILITY_PRESET hidden)
nanobind_add_module(_native NOMINSIZE ${sources} c/src/elision_packet.c)
target_include_directories(_native PRIVATE native c/src)
target_link_libraries(_native PRIVATE Threads::Threads)
target_compile_options(_native PRIVATE -Wall -Wextra)

# Most files take longer over the headers than over their own code. So a sanitized build joins them,
# and a release, whose inlining that would change, precompiles the headers.
if(NOT ELISION_SANITIZE)
  target_precompile_headers(_native PRIVATE
                            "$<$<COMPILE_LANGUAGE:CXX>:${CMAKE_CURRENT_SOURCE_DIR}/native/parallel.hpp>"
                            "$<$<COMPILE_LANGUAGE:CXX>:<span$<ANGLE-R>>")
else()
  set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  # The runtimes are not linked: they have to be preloaded, and the fuzzer brings its own.
  target_compile_options(_native PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all
                                         -fno-sanitize=vptr -O1 -g1 -D_GLIBCXX_ASSERTIONS)
endif()

install(TARGETS _native LIBRARY DESTINATION elision)
