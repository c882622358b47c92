# cmake -S . -B build -Dcpso_DIR="$(cpso config --include)" && cmake --build build && build/beam
cmake_minimum_required(VERSION 3.18)
project(beam C Fortran)

find_package(cpso CONFIG REQUIRED)
add_executable(beam beam.f90)
target_link_libraries(beam PRIVATE cpso::fortran)
