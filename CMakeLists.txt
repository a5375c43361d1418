cmake_minimum_required(VERSION 3.25)
project(fairq VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Packet-scheduler simulator: what each flow gets from a link, and how sure that is")

option(FAIRQ_TESTS "Build the tests, examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(FAIRQ_WERROR "Treat warnings as errors" OFF)
set(FAIRQ_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_CXX_EXTENSIONS OFF)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                      $<$<BOOL:${FAIRQ_WERROR}>:-Werror>)
  # g++ 12 reports these falsely inside std::string and std::variant.
  add_compile_options("$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-maybe-uninitialized>")
  if(FAIRQ_SANITIZE)
    add_compile_options(-fsanitize=${FAIRQ_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=${FAIRQ_SANITIZE})
  endif()
endif()

add_subdirectory(src)
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(apps/fairq)
endif()
if(FAIRQ_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
