# For find_package(cpso CONFIG). `cpso config --include` prints this folder, which cpso_DIR must name.
# It gives the target cpso::cpso, and cpso::fortran with the module `cpso` if the project has Fortran.

macro(_cpso_refuse reason)
  set(cpso_FOUND FALSE)
  set(cpso_NOT_FOUND_MESSAGE "${reason} Name the Python that holds ${CMAKE_CURRENT_LIST_DIR} with -DPython_EXECUTABLE=...")
endmacro()

# Unless the project chooses a Python, take the one in whose packages this folder lies.
if(NOT Python_EXECUTABLE AND NOT Python_FOUND)
  if(CMAKE_CURRENT_LIST_DIR MATCHES "^(.*)/lib(64)?/(python[0-9.]+)t?/site-packages/cpso/include$")
    set(_cpso_own "${CMAKE_MATCH_1}/bin/${CMAKE_MATCH_3}")
    if(EXISTS "${_cpso_own}")
      set(Python_EXECUTABLE "${_cpso_own}")
    endif()
  endif()
endif()

find_package(Python QUIET COMPONENTS Interpreter Development.Embed)
if(NOT Python_Interpreter_FOUND)
  _cpso_refuse("No Python was found.")
  return()
endif()
set(_cpso_which "${Python_EXECUTABLE} is Python ${Python_VERSION}")
if(Python_VERSION VERSION_LESS 3.11)
  _cpso_refuse("${_cpso_which}, and cpso needs 3.11 or later.")
  return()
endif()

# Ask that Python for the function table, as the program will. -P keeps the current folder off its path.
file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/cpso.h" _cpso_table REGEX "^#define CPSO_API_VERSION")
string(REGEX MATCH "[0-9]+" _cpso_table "${_cpso_table}")
execute_process(
  COMMAND "${Python_EXECUTABLE}" -P -c "import cpso._capi.table as table; table.get(${_cpso_table})"
  RESULT_VARIABLE _cpso_status ERROR_VARIABLE _cpso_error OUTPUT_QUIET ERROR_STRIP_TRAILING_WHITESPACE)
if(NOT _cpso_status EQUAL 0)
  string(REGEX MATCH "[^\n]*$" _cpso_error "${_cpso_error}")
  _cpso_refuse("${_cpso_which}, in which this cpso is not installed (${_cpso_error}).")
  return()
endif()
if(NOT Python_Development.Embed_FOUND)
  set(cpso_FOUND FALSE)
  set(cpso_NOT_FOUND_MESSAGE "${_cpso_which}, whose headers or library are missing. Install its development package.")
  return()
endif()

if(NOT TARGET cpso::cpso)
  string(HEX "${Python_EXECUTABLE}" _cpso_python)
  string(REGEX REPLACE "(..)" "0x\\1," _cpso_python "${_cpso_python}")
  add_library(cpso::cpso INTERFACE IMPORTED)
  target_include_directories(cpso::cpso INTERFACE "${CMAKE_CURRENT_LIST_DIR}")
  target_compile_definitions(cpso::cpso INTERFACE "CPSO_PYTHON=${_cpso_python}0")
  target_link_libraries(cpso::cpso INTERFACE Python::Python ${CMAKE_DL_LIBS} $<$<BOOL:${UNIX}>:m>)

  if(CMAKE_Fortran_COMPILER_LOADED)
    add_library(cpso_fortran STATIC "${CMAKE_CURRENT_LIST_DIR}/cpso.f90" "${CMAKE_CURRENT_LIST_DIR}/cpso_load.c")
    set_target_properties(cpso_fortran PROPERTIES
      Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/cpso" POSITION_INDEPENDENT_CODE ON)
    target_include_directories(cpso_fortran PUBLIC "${CMAKE_CURRENT_BINARY_DIR}/cpso")
    target_link_libraries(cpso_fortran PRIVATE cpso::cpso)
    add_library(cpso::fortran ALIAS cpso_fortran)
  endif()
endif()
