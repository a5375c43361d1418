find_package(GTest REQUIRED)
find_package(fmt REQUIRED)
find_package(ZLIB REQUIRED)
include(GoogleTest)

# One program a folder, so that a change rebuilds little.
function(fairq_test_sources target folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  target_sources(${target} PRIVATE ${sources})
  # The tests' own code takes twice as long to compile at -O3, and gains nothing.
  target_compile_options(${target} PRIVATE -O1)
endfunction()

add_library(test_support STATIC)
fairq_test_sources(test_support support)
target_include_directories(test_support PUBLIC . ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(test_support PUBLIC fairq::fairq fmt::fmt ZLIB::ZLIB GTest::gmock_main)
target_compile_definitions(test_support PRIVATE
  FAIRQ_SOURCE_DIR="${PROJECT_SOURCE_DIR}" FAIRQ_PROGRAM="$<TARGET_FILE:fairq_program>")

file(GLOB test_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM test_files REPLACE "/.*" "")
list(REMOVE_DUPLICATES test_files)
foreach(folder IN LISTS test_files)
  add_executable(${folder}_tests)
  fairq_test_sources(${folder}_tests ${folder})
  target_link_libraries(${folder}_tests PRIVATE test_support)
  add_dependencies(${folder}_tests fairq_program edf own_traffic run_in_code event_loop)
  gtest_discover_tests(${folder}_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                       PROPERTIES TIMEOUT 600)
endforeach()

# Always compiled, so that it cannot rot; scripts/fuzz links it with libFuzzer.
add_library(fuzz_entry OBJECT fuzz/readers_fuzzer.cpp)
target_include_directories(fuzz_entry PRIVATE . ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(fuzz_entry PUBLIC fairq::fairq)
if(FAIRQ_SANITIZE MATCHES "fuzzer")
  add_executable(readers_fuzzer)
  target_link_libraries(readers_fuzzer PRIVATE fuzz_entry)
  target_link_options(readers_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
