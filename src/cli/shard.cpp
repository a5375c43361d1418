#include "cli/shard.hpp"

#include <cstdlib>

#include <fmt/format.h>

#include "base/text.hpp"
#include "scenario/normalise.hpp"

namespace fairq {
namespace {

std::size_t whole(const std::string& text, const std::string& place) {
  return static_cast<std::size_t>(checked_number(text, Kind::whole, Range::from_to(0, 1e9), place));
}

std::optional<std::size_t> variable(const char* name) {
  const char* const text = std::getenv(name);
  return text == nullptr ? std::nullopt : std::optional(whole(text, name));
}

std::optional<Shard> rank() {
  // MPI comes first, as mpirun inside a Slurm job inherits Slurm's numbers. A batch script itself
  // has SLURM_PROCID and SLURM_NTASKS, so only the step's count shows that srun started us.
  for (const auto& [index, count] : {std::pair("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
                                     {"PMI_RANK", "PMI_SIZE"},
                                     {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}}) {
    if (variable(index) && variable(count)) return Shard{*variable(index), *variable(count)};
  }
  return std::nullopt;
}

std::optional<Shard> array_task() {
  const auto id = variable("SLURM_ARRAY_TASK_ID");
  const auto count = variable("SLURM_ARRAY_TASK_COUNT");
  if (!id || !count) return std::nullopt;
  const std::size_t first = variable("SLURM_ARRAY_TASK_MIN").value_or(0);
  const std::size_t given_step = variable("SLURM_ARRAY_TASK_STEP").value_or(1);
  const std::size_t last =
      variable("SLURM_ARRAY_TASK_MAX").value_or(first + (*count - 1) * given_step);
  // For a list such as 1,3,5,7, Slurm gives a step of 1.
  const std::size_t step = *count > 1 ? (last - first) / (*count - 1) : 1;
  if (step == 0 || first + (*count - 1) * step != last || (*id - first) % step != 0) {
    throw InputError(
        "--shard auto",
        fmt::format(
            "the job array is not evenly spaced; submit it with --array=0-{}, or give --shard K/N",
            *count - 1));
  }
  return Shard{(*id - first) / step, *count};
}

Shard automatic() {
  const auto task = array_task();
  const auto process = rank();
  if (!task && !process)
    throw InputError("--shard auto", "found no Slurm job array, srun or mpirun; give --shard K/N");
  const Shard outer = task.value_or(Shard{});
  const Shard inner = process.value_or(Shard{});
  // An array that was submitted from within srun inherits that step's count of ranks, though each
  // of its tasks may start only one. Nothing in the environment tells the two cases apart.
  const std::size_t doubtful = task && inner.index == 0 && inner.count > 0 ? inner.count - 1 : 0;
  return {outer.index * inner.count + inner.index, outer.count * inner.count, doubtful};
}

}  // namespace

Shard parse_shard(const std::string& text) {
  const std::size_t slash = text.find('/');
  if (text != "auto" && slash == std::string::npos)
    throw InputError("--shard", "expected K/N or auto, not " + quote(text));
  const Shard shard = text == "auto" ? automatic()
                                     : Shard{whole(text.substr(0, slash), "--shard"),
                                             whole(text.substr(slash + 1), "--shard")};
  if (shard.index >= shard.count)
    throw InputError("--shard", "K counts from 0, so it must be below N");
  return shard;
}

}  // namespace fairq
