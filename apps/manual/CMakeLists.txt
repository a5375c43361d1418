find_package(fmt REQUIRED)

add_executable(fairq_manual main.cpp)
target_include_directories(fairq_manual PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(fairq_manual PRIVATE fairq::fairq fmt::fmt)

target_compile_options(fairq_manual PRIVATE -O0)

set(generated fairq.1.gz fairq.bash fairq.schema.json)
add_custom_command(OUTPUT ${generated}
  COMMAND fairq_manual .
  COMMAND gzip -9nf fairq.1
  COMMAND fairq_program schema > fairq.schema.json
  DEPENDS fairq_manual fairq_program)
add_custom_target(manual ALL DEPENDS ${generated})
