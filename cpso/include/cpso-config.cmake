# For find_package(cpso CONFIG). `cpso config --include` prints this folder, which cpso_DIR must name.
# It gives the target cpso::cpso, and cpso::fortran with the module `cpso` if the project has Fortran.

include(CMakeFindDependencyMacro)
find_dependency(Python 3.11 COMPONENTS Interpreter Development.Embed)

if(NOT TARGET cpso::cpso)
  string(HEX "${Python_EXECUTABLE}" _cpso_python)
  string(REGEX REPLACE "(..)" "0x\\1," _cpso_python "${_cpso_python}")
  add_library(cpso::cpso INTERFACE IMPORTED)
  target_include_directories(cpso::cpso INTERFACE "${CMAKE_CURRENT_LIST_DIR}")
  target_compile_definitions(cpso::cpso INTERFACE "CPSO_PYTHON=${_cpso_python}0")
  target_link_libraries(cpso::cpso INTERFACE Python::Python)

  if(CMAKE_Fortran_COMPILER_LOADED)
    add_library(cpso_fortran STATIC "${CMAKE_CURRENT_LIST_DIR}/cpso.f90" "${CMAKE_CURRENT_LIST_DIR}/cpso_load.c")
    set_target_properties(cpso_fortran PROPERTIES Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/cpso")
    target_include_directories(cpso_fortran PUBLIC "${CMAKE_CURRENT_BINARY_DIR}/cpso")
    target_link_libraries(cpso_fortran PRIVATE cpso::cpso)
    add_library(cpso::fortran ALIAS cpso_fortran)
  endif()
endif()
