#include <fmt/format.h>

#include "support/support.hpp"

namespace fairq::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class Campaign : public testing::Test {
 public:
  Campaign() {
    folder.write("t.txt", "0.5 1\n3.5 2\n");
    folder.write(
        "s.json",
        R"({"link": {"rate": 8}, "schedulers": ["fcfs", "wfq"], "sweep": [{"link.rate": [8, 9, 10]}],
      "run": {"duration": 3000, "warmup": "auto", "replications": 4},
      "flows": [{"source": {"type": "vbr", "packet_rate": 0.5, "mean_size": 1}}, {"source": {"type": "trace", "file": "t.txt", "loop": 10}}]})");
  }

  /// What an unbroken run on one machine prints.
  std::string plain(const std::string& flags = "") const {
    return succeed("fairq run s.json -f json " + flags);
  }

  std::string succeed(const std::string& command) const {
    const Finished finished = shell(folder, "set -e; " + command);
    EXPECT_EQ(finished.status, 0) << command << '\n' << finished.err;
    return finished.out;
  }

  /// The jobs that the journal j lacks, found by simulating them.
  std::string lacking(const std::string& flags = "") const {
    return shell(folder, "fairq run s.json --journal j --shard 0/1 " + flags).err;
  }

  Folder folder;
};

TEST_F(Campaign, KilledAtRandomMomentsItResumesToTheSameBytes) {
  const std::string longer = "--set run.duration=30000 --replications 10 --audit";
  Dice dice(1);
  std::string script;
  for (int kill = 0; kill < 12; ++kill) {
    script +=
        fmt::format("timeout -s {} 0.{:03} fairq run s.json --journal j {} > /dev/null || true\n",
                    dice.chance() ? "KILL" : "INT", dice.between(1, 80), longer);
  }
  succeed(script);
  EXPECT_EQ(plain("--journal j " + longer), plain(longer));
  EXPECT_EQ(succeed("fairq merge j -f json"), plain(longer));
}

TEST_F(Campaign, ATornOrDamagedRecordIsDoneAgain) {
  plain("--journal j");
  succeed("truncate -s -5 j/*.records");
  EXPECT_THAT(lacking(), HasSubstr("simulated 1 job, and found 23"));
  succeed(
      "printf x | dd of=$(ls -S j/*.records | tail -1) bs=1 seek=16 conv=notrunc; head -c 99 "
      "/dev/zero > j/zeros.records");
  EXPECT_THAT(lacking(), HasSubstr("simulated 1 job, and found 23"));
  EXPECT_EQ(plain("--journal j"), plain());
}

TEST_F(Campaign, AFullDiskStopsItAndLosesNothing) {
  const Finished full = shell(folder, "ulimit -f 32; fairq run s.json --journal j --jobs 1");
  EXPECT_EQ(full.status, 1);
  EXPECT_THAT(full.err, HasSubstr("cannot write"));
  EXPECT_THAT(lacking(), testing::ContainsRegex("found [1-9] done"));
  EXPECT_EQ(plain("--journal j"), plain());
}

TEST_F(Campaign, MoreReplicationsReuseWhatIsThere) {
  plain("--journal j");
  EXPECT_THAT(lacking("--replications 5"), HasSubstr("simulated 6 jobs, and found 24"));
  EXPECT_EQ(succeed("fairq merge j -f json --values"), plain("--replications 5 --values"));
}

TEST_F(Campaign, ANewSchedulerOrSweepValueKeepsTheWorkDone) {
  const std::string fixed = "--set run.warmup=10 ";
  plain("--journal j " + fixed);
  const std::string wider =
      fixed +
      R"(--set 'schedulers=["drr", "wfq", {"type": "fcfs", "name": "old"}]' --set 'sweep=[{"link.rate": [7, 10, 9, 8]}]')";
  EXPECT_THAT(lacking(wider), HasSubstr("simulated 24 jobs, and found 24"));
  EXPECT_EQ(succeed("fairq merge j -f json"), plain(wider));
  const std::string narrower = fixed + "--set sweep=null --set schedulers=drr";
  EXPECT_THAT(lacking(narrower), HasSubstr("simulated 0 jobs, and found 4"));
  EXPECT_THAT(lacking(narrower + " --set schedulers.drr.quantum=1"), HasSubstr("simulated 4 jobs"));
}

TEST_F(Campaign, ANewSchedulerKeepsTheWorkOnlyWhereTheAutomaticWarmupStays) {
  // One packet blocks the link for 900 s, except under GPS, which knows no channels.
  folder.write(
      "s.json",
      R"({"link": {"rate": 8}, "schedulers": ["priority"], "run": {"duration": 6000, "warmup": "auto", "replications": 2},
    "flows": [{"source": {"type": "vbr", "packet_rate": 0.3, "mean_size": 1}},
              {"priority": 1, "source": {"type": "packets", "packets": [[0, 1]]}, "channel": {"type": "periodic", "bad": 900, "good": 1e9}}]})");
  const std::string patient = "--set link.retries=10000 ";
  plain("--journal j " + patient);
  const std::string twin =
      patient + R"(--set 'schedulers=["priority", {"type": "priority", "name": "twin"}]')";
  EXPECT_THAT(lacking(twin), HasSubstr("simulated 0 jobs"));
  const std::string sooner = patient + R"(--set 'schedulers=["priority", "gps"]')";
  EXPECT_THAT(lacking(sooner), HasSubstr("simulated 2 jobs, and found 2"));
  EXPECT_EQ(succeed("fairq merge j -f json"), plain(sooner));
  const std::string alone = patient + "--set schedulers=gps";
  EXPECT_THAT(lacking(alone), HasSubstr("simulated 2 jobs, and found 0"));
  EXPECT_EQ(succeed("fairq merge j -f json"), plain(alone));
}

TEST_F(Campaign, NoOutputMayTakeThePlaceOfAJournalsFile) {
  plain("--journal j");
  for (const char* command :
       {"fairq merge j -o j/journal.json", "fairq run s.json --journal j --series j/*.records"})
    EXPECT_THAT(shell(folder, command).err, HasSubstr("also an input"));
  EXPECT_EQ(succeed("fairq merge j -o j/r.json; fairq merge j -o j/r.json; cat j/r.json"), plain());
}

TEST_F(Campaign, AnotherScenarioOrVersionIsRefusedAndLeftUntouched) {
  plain("--journal j");
  for (const auto& [change, message] : std::vector<std::pair<std::string, const char*>>{
           {"flags='--seed 2'", "differs in run.seed"},
           {"echo 4 1 >> t.txt", "differs in the contents of flows[1].source.file"},
           {R"(sed -i 's/"journal_format": 2/"journal_format": 3/' j/journal.json)",
            "has journal format 3"}}) {
    const Finished refused =
        shell(folder, change +
                          "; before=$(cksum j/*); fairq run s.json --journal j $flags; echo $?; [[ "
                          "$(cksum j/*) == \"$before\" ]] && echo same");
    EXPECT_EQ(refused.out, "2\nsame\n");
    EXPECT_THAT(refused.err, HasSubstr(message));
  }
}

TEST_F(Campaign, MergeNamesMissingJobsAndARepeatedShardDoesNoHarm) {
  succeed("for k in 0 0 1 2 3 4; do fairq run s.json --journal j --shard $k/6 & done; wait");
  const Finished early = shell(folder, "fairq merge j");
  EXPECT_EQ(early.status, 1);
  EXPECT_THAT(early.err, AllOf(HasSubstr("4 jobs are missing"),
                               HasSubstr("\n  wfq, replication 1, link.rate = 8 bit/s")));
  EXPECT_EQ(succeed("fairq run s.json --journal j --shard 5/6; fairq merge j -f json"), plain());
}

TEST_F(Campaign, ShardsOfAPrecisionMergeToWhereOneMachineStops) {
  const std::string precise =
      "--set run.precision.relative=0.08 --set run.precision.max_replications=30";
  EXPECT_EQ(succeed("for k in 0 1; do fairq run s.json --journal j --shard $k/2 " + precise +
                    "; done; fairq merge j -f json"),
            plain(precise));
}

TEST_F(Campaign, MergeCountsOnlyTheJobsThatAPrecisionIsSureToNeed) {
  // Replication 0 of 1,000 is done at each of 3 points, and the rule looks at no fewer than 4.
  succeed("fairq run s.json --journal j --shard 0/1000 --set run.precision.relative=0.5");
  EXPECT_THAT(shell(folder, "fairq merge j").err,
              HasSubstr("at least 18 jobs are missing, and the precision may call for more"));
}

TEST_F(Campaign, AnArrayThatInheritedTheRanksOfSrunStillDoesAllTheWork) {
  EXPECT_EQ(succeed("for k in 0 1 2; do SLURM_ARRAY_TASK_ID=$k SLURM_ARRAY_TASK_COUNT=3 "
                    "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 "
                    "fairq run s.json --journal j --shard auto; done; fairq merge j -f json"),
            plain());
}

TEST_F(Campaign, AutoReadsSlurmsNumbers) {
  const std::string array =
      "SLURM_ARRAY_TASK_ID=7 SLURM_ARRAY_TASK_MIN=3 SLURM_ARRAY_TASK_MAX=9 SLURM_ARRAY_TASK_STEP=2 "
      "SLURM_ARRAY_TASK_COUNT=4 ";
  for (const auto& [variables, shard] : std::vector<std::pair<std::string, const char*>>{
           {array + "SLURM_PROCID=0 SLURM_NTASKS=8", "shard 2/4"},
           {"SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=3", "shard 1/3"},
           {array + "SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2", "shard 5/8"},
           {array + "SLURM_ARRAY_TASK_STEP=1", "shard 2/4"},
           {array + "SLURM_ARRAY_TASK_MAX=20", "not evenly spaced; submit it with --array=0-3"}}) {
    EXPECT_THAT(shell(folder, variables + " fairq run s.json --journal j --shard auto").err,
                HasSubstr(shard));
  }
}

TEST_F(Campaign, UnderOpenMpiItEqualsThePlainRun) {
  EXPECT_EQ(succeed("OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 mpirun -n 3 "
                    "--oversubscribe --mca oob_tcp_if_include lo "
                    "fairq run s.json --journal j --shard auto; ls j/*.records | wc -l; fairq "
                    "merge j -f json"),
            "3\n" + plain());
}

}  // namespace
}  // namespace fairq::test
