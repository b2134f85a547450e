cmake_minimum_required(VERSION 3.21)
project(fejer LANGUAGES CXX)

option(FEJER_OPENMP "Use OpenMP where the compiler has it" ON)
option(FEJER_WERROR "Treat warnings as errors" OFF)
option(FEJER_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE SOURCES CONFIGURE_DEPENDS cpp/*.cpp)
# The linker keeps the first copy of a template, which should be a fully optimised one.
list(FILTER SOURCES EXCLUDE REGEX "/cpp/bindings/[^/]*$")
file(GLOB BINDINGS CONFIGURE_DEPENDS cpp/bindings/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${SOURCES} ${BINDINGS})
target_include_directories(_core PRIVATE cpp)
target_link_libraries(_core PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
# Neither errno nor floating-point traps are read, and both stop loops from vectorising. Results are unchanged.
target_compile_options(_core PRIVATE -Wall -Wextra -fno-math-errno -fno-trapping-math -fopenmp-simd)
# Clang takes the hint in linalg/kernels/loops.hpp as a demand, and reports each loop that it leaves scalar.
target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)

# The bindings do no arithmetic, and compile much faster this way. Optimising them once they are
# instrumented takes many minutes. A file's options come after the target's, and so win.
set_source_files_properties(${BINDINGS} PROPERTIES COMPILE_OPTIONS $<IF:$<BOOL:${FEJER_SANITIZE}>,-O0,-O1>)

# Sparse rows are short, and vector code for them spends its time on remainders.
set_source_files_properties(cpp/linalg/matrix/compressed_rows.cpp cpp/linalg/matrix/sparse_matrix.cpp
  cpp/linalg/cholesky/sparse_factor.cpp PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)

# A file named for a SIMD level is compiled for it, and entered only after a check at run time.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  file(GLOB_RECURSE AVX2 CONFIGURE_DEPENDS cpp/*_avx2.cpp)
  file(GLOB_RECURSE AVX512 CONFIGURE_DEPENDS cpp/*_avx512.cpp)
  set_source_files_properties(${AVX2} PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast")
  set_source_files_properties(${AVX512} PROPERTIES COMPILE_OPTIONS
    "-mavx512f;-mavx512vl;-mavx512dq;-mfma;-ffp-contract=fast")
endif()

if(FEJER_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(_core PRIVATE OpenMP::OpenMP_CXX)
  else()
    message(WARNING "The compiler has no OpenMP, so fejer will compute on one thread")
  endif()
endif()
if(FEJER_WERROR)
  target_compile_options(_core PRIVATE -Werror)
endif()
if(FEJER_SANITIZE)
  target_compile_options(_core PRIVATE -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_core PRIVATE -fsanitize=address,undefined)
endif()

install(TARGETS _core LIBRARY DESTINATION fejer)
