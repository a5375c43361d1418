add_executable(fairq_program main.cpp)
set_target_properties(fairq_program PROPERTIES OUTPUT_NAME fairq)
target_link_libraries(fairq_program PRIVATE fairq::fairq)
