# For find_package(cpso CONFIG), with the bundle's folder in CMAKE_PREFIX_PATH.
# It gives the target cpso::cpso, and cpso::fortran with the module `cpso` if the project has Fortran.

get_filename_component(cpso_BUNDLE "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

if(NOT TARGET cpso::cpso)
  add_library(cpso::cpso SHARED IMPORTED)
  set_target_properties(cpso::cpso PROPERTIES
    IMPORTED_LOCATION "${cpso_BUNDLE}/lib/libcpso.so"
    IMPORTED_SONAME libcpso.so
    INTERFACE_INCLUDE_DIRECTORIES "${cpso_BUNDLE}/include")

  if(CMAKE_Fortran_COMPILER_LOADED)
    add_library(cpso_fortran STATIC "${cpso_BUNDLE}/include/cpso.f90")
    set_target_properties(cpso_fortran PROPERTIES
      Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/cpso" POSITION_INDEPENDENT_CODE ON)
    target_include_directories(cpso_fortran PUBLIC "${CMAKE_CURRENT_BINARY_DIR}/cpso")
    target_link_libraries(cpso_fortran PUBLIC cpso::cpso)
    add_library(cpso::fortran ALIAS cpso_fortran)
  endif()
endif()
