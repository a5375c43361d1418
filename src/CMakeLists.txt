find_package(Boost 1.74 REQUIRED COMPONENTS program_options)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_library(FAIRQ_PCAP_LIBRARY pcap REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(fairq ${sources})
add_library(fairq::fairq ALIAS fairq)
# Source stays compatible between releases, but the binary interface need not.
set_target_properties(fairq PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  POSITION_INDEPENDENT_CODE ON)
target_compile_features(fairq PUBLIC cxx_std_20)
target_include_directories(fairq
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
# Fused multiply-adds would make a seed's results depend on the processor, and interposable
# functions could not be inlined.
target_compile_options(fairq PRIVATE -ffp-contract=off -fno-semantic-interposition)
# clang reports the use of a deprecated function inside libstdc++ 12's own stable_sort.
target_compile_options(fairq PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>)
target_compile_definitions(fairq PRIVATE FAIRQ_VERSION="${PROJECT_VERSION}")
target_link_libraries(fairq PRIVATE
  Boost::program_options fmt::fmt Threads::Threads ZLIB::ZLIB ${FAIRQ_PCAP_LIBRARY}
  $<BUILD_INTERFACE:Eigen3::Eigen> $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
