# The toolchain for Windows: Clang from PyPI's ziglang, which links its C++ library into the module.
# Microsoft's compiler lacks 128-bit integers and vector types.
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES Python_EXECUTABLE)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -X utf8 -c "import ziglang; print(ziglang.__path__[0], end='')"
  OUTPUT_VARIABLE zig_folder ENCODING UTF-8 COMMAND_ERROR_IS_FATAL ANY)
if(CMAKE_HOST_WIN32)
  file(TO_CMAKE_PATH "${zig_folder}/zig.exe" zig)
else()
  set(zig "${zig_folder}/zig")
  set(CMAKE_SYSTEM_NAME Windows)
endif()

set(CMAKE_C_COMPILER "${zig}" cc -target x86_64-windows-gnu)
set(CMAKE_CXX_COMPILER "${zig}" c++ -target x86_64-windows-gnu)
set(CMAKE_RC_COMPILER "${zig}")
set(CMAKE_AR "${zig}" CACHE FILEPATH "")
set(CMAKE_CXX_CREATE_STATIC_LIBRARY "<CMAKE_AR> ar qcs <TARGET> <OBJECTS>")
set(CMAKE_CXX_FLAGS_INIT -Wno-nullability-completeness)
set(CMAKE_MODULE_LINKER_FLAGS_INIT -s)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)
set(CMAKE_LINK_DEPENDS_USE_LINKER OFF)
