# Takahashi, Mori, Tsuji and Butterworth (2004), "Trials of a Fox model-based management procedure with TAC
# adjustment by recruitment information". That year's reference set is not available, so 2005's stands in.
format: 1
title: A Fox procedure for southern bluefin tuna, with and without a recruitment adjustment
report: sbt-2004
seed: 1
replicates: 2000

model: {stock: sbt, years: 30, status_series: false}

scenarios:
  Ref: {}
  No_AC: {deviations_carry_on: false}
  Red_rec: {weak_cohorts_after_2001: 4}
  # The paper's other robustness trials are lost. The scenarios and grid levels of 2005 serve.
  lowR2: {weak_cohorts_after_2001: 2}
  tripleR: {recent_cohort_scale: 3, deviations_carry_on: false}
  expl: {harvest_limit: historical, recent_cohort_shift: 0}
  low_h: {only: {steepness: 0.385}}
  high_h: {only: {steepness: 0.73}}
  low_M0: {only: {m0: 0.3}}
  low_M10: {only: {m10: 0.07}}
  low_omega: {only: {omega: 0.75}}

schedules:
  b: {decisions: [2008], then_every: 3, max_change: 5000}

# Our Fox fits mostly give an r under 1, where the published ramp on r (1.0 to 1.5) is 0 and alpha has no
# effect. So "retuned" divides both ends of that ramp by one factor, and keeps the published w and alpha.
# The figure that gave the adjustment is lost, so its height is tuned for both sets of constants.
# The factor can only just reach its target, which a few replicates may not, so a small run tunes on 2000 too.
procedures:
  no adjust:
    description: The last TAC blended with a Fox model's catch, which low productivity reduces.
    rule: sbt.FoxWithAdjustment
    settings: {carryover: 0.7, alpha: 0.58}
    variants:
      constants:
        published: {}
        retuned:
          tune: {setting: r_ramp_divisor, statistic: B2022/B2004, target: 1.1, bounds: [1, 4], replicates: 2000, hold: sbt-2004}
  adjust:
    description: The same, raised by a factor that grows with the age-4 CPUE. The paper's DMN_25_2b.
    rule: sbt.FoxWithAdjustment
    settings: {carryover: 0.557, alpha: 0.3}
    variants:
      constants:
        published:
          tune: &height {setting: adjustment, statistic: B2022/B2004, target: 1.1, bounds: [0, 12], replicates: 2000, hold: sbt-2004}
        retuned:
          tuned_from: {procedure: no adjust, constants: retuned}
          tune: *height
  constant:
    description: 10,000 t from the first decision.
    rule: standard.ConstantCatch
    settings: {tac: 10000}

runs:
  - {scenarios: [Ref, No_AC, Red_rec]}
  - {procedures: [no adjust, adjust], constants: retuned}

statistics:
  B2014/B2004: {ratio: spawning_biomass, year: 2014, over: 2004}
  B2022/B2004: {ratio: spawning_biomass, year: 2022, over: 2004}
  B2033/B2004: {ratio: spawning_biomass, year: 2033, over: 2004}
  minB/B2004: {min: spawning_biomass, over: 2004}
  mean_catch_10: {mean: catch, years: [2004, 2013]}
  mean_catch_20: {mean: catch, years: [2004, 2023]}
  mean_catch_30: {mean: catch}
  AAV: {aav: catch}
  largest_decrease: {largest_decrease: tac}
