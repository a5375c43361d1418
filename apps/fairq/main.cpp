#include <fairq/command_line.hpp>

int main(int argc, char** argv) {
  return fairq::command_line(argc, argv);
}
