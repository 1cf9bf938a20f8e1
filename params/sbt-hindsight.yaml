# The four procedures of Branch and Parma (2005), looked back on with the CCSBT's data to 2025.
# No paper did this, and nothing in it is calibrated to what happened after 2003.
format: 1
title: The bluefin procedures of 2005, with hindsight
report: sbt-hindsight
seed: 1
replicates: 2000

model: {stock: sbt, years: 22, status_series: false}

scenarios:
  # The two models of sbt-2005, projected from 2004 to 2025.
  recalibrated: {recalibrated: true}
  refset: {}
  # The stock fitted again, to all the data. It runs for one year only, at the official TAC of 2026.
  hindsight:
    last_catch_year: 2025
    last_data_year: 2025
    last_cohort: 2022
    over_catch: true
    harvest_limit: none
    weights: likelihood
    recruitment_sd: 0.6
    recent_cohort_shift: 0
    first_tac_t: 20647
    years: 1

schedules:
  b: {decisions: [2008], then_every: 3, max_change: 5000}
  from_2026: {}

# The constants are those of the paper's tuning 1.1. A procedure that you add is replayed beside these.
procedures:
  CMP_1:
    description: A multiple of the Fox model's F_MSY catch, less a cut for weak recruitment.
    rule: sbt.FoxAndRecruits
    settings: {delta: 1.643}
  CMP_2:
    description: The last TAC blended with a Fox model's catch, which low productivity or low CPUE reduces.
    rule: sbt.SmoothedFox
    settings: {alpha: 1.402}
  CMP_3:
    description: The more cautious of the trend in CPUE and the level of age-4 CPUE.
    rule: sbt.TrendAndRecruits
    settings: {deepest_cut: 0.75}
  CMP_4:
    description: The trend in CPUE, damped in the early years.
    rule: sbt.DampedTrend
    settings: {alpha: 1.0538}
  CONST:
    description: A control, which never changes the TAC.
    rule: standard.ConstantCatch

runs:
  - {schedules: b, scenarios: [recalibrated, refset]}
  - {procedures: CONST, schedules: from_2026, scenarios: hindsight}

# In `hindsight` these years are history, so its values are what happened, as far as the fit can tell.
statistics:
  B2022/B2004: {ratio: spawning_biomass, year: 2022, over: 2004}
  mean_catch_20: {mean: catch, years: [2004, 2023]}
