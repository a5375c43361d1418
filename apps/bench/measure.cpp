#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <iostream>

#include "bench/bench.hpp"

namespace bench {
namespace {

std::filesystem::path program_path(const std::string& name) {
  return std::filesystem::read_symlink("/proc/self/exe").replace_filename(name);
}

[[noreturn]] void work_and_exit(const Task& task, int pipe_end) {
  try {
    const Work work = task();
    _exit(write(pipe_end, &work, sizeof work) == sizeof work ? 0 : 1);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    _exit(1);
  }
}

Reading measure_once(const Task& task) {
  std::array<int, 2> ends{};
  if (std::fflush(nullptr) != 0 || pipe(ends.data()) != 0)
    throw std::runtime_error("cannot make a pipe");
  const auto started = std::chrono::steady_clock::now();
  const pid_t child = fork();
  if (child == 0) work_and_exit(task, ends[1]);
  close(ends[1]);
  Reading reading;
  const bool reported = read(ends[0], &reading.work, sizeof reading.work) == sizeof reading.work;
  close(ends[0]);
  rusage usage{};
  if (wait4(child, nullptr, 0, &usage) != child || !reported)
    throw std::runtime_error("a measurement failed");
  const auto seconds = [](const timeval& time) {
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
  };
  reading.wall_seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count();
  reading.cpu_seconds = seconds(usage.ru_utime) + seconds(usage.ru_stime);
  reading.peak_megabytes = static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
  return reading;
}

}  // namespace

std::vector<Reading> measure(const std::vector<Task>& tasks, int rounds) {
  std::vector<std::vector<Reading>> all(tasks.size());
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < tasks.size(); ++i) all[i].push_back(measure_once(tasks[i]));
  }
  std::vector<Reading> medians;
  for (std::vector<Reading>& readings : all) {
    std::ranges::sort(readings, {}, &Reading::wall_seconds);
    medians.push_back(readings[readings.size() / 2]);
  }
  return medians;
}

bool has_program(const std::string& name) {
  return std::filesystem::exists(program_path(name));
}

std::string run_program(const std::string& name, const std::string& arguments) {
  setenv("BENCH_PROGRAM", program_path(name).c_str(), 1);
  std::FILE* const output = popen(("exec \"$BENCH_PROGRAM\" " + arguments).c_str(), "r");
  if (output == nullptr) throw std::runtime_error("cannot start " + name);
  std::string text;
  for (int c = 0; (c = std::fgetc(output)) != EOF;) text += static_cast<char>(c);
  if (pclose(output) != 0) throw std::runtime_error(name + " failed");
  return text;
}

}  // namespace bench
