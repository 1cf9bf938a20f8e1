# Branch and Parma (2005), "Performance of the final candidate management procedures selected at the 4th
# Management Procedure Workshop". The paper does not give its operating model, so this one emulates it.
format: 1
title: Four candidate procedures for southern bluefin tuna
report: sbt-2005
seed: 1
replicates: 2000

model: {stock: sbt, status_series: false}

scenarios:
  # The paper's five, on the first calibration.
  refset: {}
  lowR2: {weak_cohorts_after_2001: 2}
  lowR4: {weak_cohorts_after_2001: 4}
  tripleR: {recent_cohort_scale: 3, deviations_carry_on: false}
  expl: {harvest_limit: historical, recent_cohort_shift: 0}
  # The model before it was fitted to the paper's control runs, and Appendix I's model with no harvest limit.
  uncalibrated: {weights: likelihood, recruitment_sd: 0.6, recent_cohort_shift: 0}
  no_limit: {harvest_limit: none}
  # The same on the second calibration, which fits the controls better. This is the report's main case, so a
  # scenario of your own needs `recalibrated: true` to compare with it.
  recalibrated: {recalibrated: true}
  recalibrated lowR2: {recalibrated: true, weak_cohorts_after_2001: 2}
  recalibrated lowR4: {recalibrated: true, weak_cohorts_after_2001: 4}
  recalibrated tripleR: {recalibrated: true, recent_cohort_scale: 3, deviations_carry_on: false}
  recalibrated expl: {recalibrated: true, harvest_limit: historical, recent_cohort_shift: 0}
  recalibrated no_limit: {recalibrated: true, harvest_limit: none}

# The procedure sets the TACs of `decisions`. A cut is imposed before it takes over.
schedules:
  b: {decisions: [2008], then_every: 3, max_change: 5000}
  b2500: {decisions: [2008], then_every: 3, max_change: 5000, cuts: {2006: 2500}}
  b5000: {decisions: [2008], then_every: 3, max_change: 5000, cuts: {2006: 5000}}
  e: {decisions: [2009, 2011], then_every: 3, max_change: 5000}
  e2500: {decisions: [2009, 2011], then_every: 3, max_change: 5000, cuts: {2007: 2500}}
  e5000: {decisions: [2009, 2011], then_every: 3, max_change: 5000, cuts: {2007: 5000}}
  d: {decisions: [2007, 2009, 2011], then_every: 3, max_change: 5000}

# Tunings "1.1" and "1.3" are the paper's constants, which gave that median B2022/B2004 on an older reference
# set. Two go beyond the paper, and give 1.1 under schedule b: "retuned" in refset, and "equal" in recalibrated.
# A few replicates may not reach a target, so a small run tunes the main case on 2000 too.
procedures:
  CMP_1:
    description: A multiple of the Fox model's F_MSY catch, less a cut for weak recruitment.
    rule: sbt.FoxAndRecruits
    variants:
      tuning:
        "1.1": {delta: 1.643}
        "1.3": {delta: 1.3912}
        retuned: {tune: {setting: delta, statistic: B2022/B2004, target: 1.1, hold: sbt-2005}}
        equal:
          tune: {setting: delta, statistic: B2022/B2004, target: 1.1, scenario: recalibrated, replicates: 2000, hold: sbt-2005}
  CMP_2:
    description: The last TAC blended with a Fox model's catch, which low productivity or low CPUE reduces.
    rule: sbt.SmoothedFox
    variants:
      tuning:
        "1.1": {alpha: 1.402}
        "1.3": {alpha: 0.878}
        retuned: {tune: {setting: alpha, statistic: B2022/B2004, target: 1.1, hold: sbt-2005}}
        equal:
          tune: {setting: alpha, statistic: B2022/B2004, target: 1.1, scenario: recalibrated, replicates: 2000, hold: sbt-2005}
  CMP_3:
    description: The more cautious of the trend in CPUE and the level of age-4 CPUE.
    rule: sbt.TrendAndRecruits
    variants:
      tuning:
        "1.1": {deepest_cut: 0.75}
        "1.3": {deepest_cut: 0.665}
        retuned: {tune: {setting: deepest_cut, statistic: B2022/B2004, target: 1.1, hold: sbt-2005}}
        equal:
          tune: {setting: deepest_cut, statistic: B2022/B2004, target: 1.1, scenario: recalibrated, replicates: 2000, hold: sbt-2005}
  CMP_4:
    description: The trend in CPUE, damped in the early years.
    rule: sbt.DampedTrend
    variants:
      tuning:
        "1.1": {alpha: 1.0538}
        "1.3": {alpha: 0.97105}
        retuned: {tune: {setting: alpha, statistic: B2022/B2004, target: 1.1, hold: sbt-2005}}
        equal:
          tune: {setting: alpha, statistic: B2022/B2004, target: 1.1, scenario: recalibrated, replicates: 2000, hold: sbt-2005}
  ZERO:
    description: The imposed cut, and no catch from the first decision.
    rule: standard.NoCatch
  MAXDEC:
    description: The imposed cut, and 5000 t less at every decision.
    rule: standard.MaximumDecrease
  CONST:
    description: The TAC of 2004 throughout, with no imposed cut.
    rule: standard.ConstantCatch
    schedule: {cuts: {}}
  CMP_1_cuts_last:
    description: The other reading of CMP_1, in which the recruitment cuts come after the ceiling.
    rule: sbt.FoxAndRecruits
    settings: {ceiling_last: false}
    variants: {tuning: {"1.1": {delta: 1.643}, "1.3": {delta: 1.3912}}}
  CMP_1_deeper_cuts:
    description: CMP_1 with recruitment cuts as deep as it takes to match one cell of the paper's Table 3.
    rule: sbt.FoxAndRecruits
    variants:
      tuning:
        "1.1":
          delta: 1.643
          tune:
            setting: cut_per_share
            statistic: B2022/B2004
            target: 1.23
            bounds: [0, 250000]
            scenario: recalibrated
            replicates: 2000
            hold: sbt-2005
        "1.3": {delta: 1.3912, tuned_from: {procedure: CMP_1_deeper_cuts, tuning: "1.1"}}

# A procedure that you add to the first list is run beside the four, everywhere.
runs:
  - procedures: &candidates [CMP_1, CMP_2, CMP_3, CMP_4]  # the paper's 240
    tuning: ["1.1", "1.3"]
    schedules: &six [b, b2500, b5000, e, e2500, e5000]
    scenarios: &five [refset, lowR2, lowR4, tripleR, expl]
  - {procedures: [ZERO, MAXDEC, CONST], schedules: *six, scenarios: [refset, uncalibrated]}
  - {procedures: *candidates, tuning: "1.1", schedules: d, scenarios: refset}  # Figure 1
  - {procedures: *candidates, tuning: "1.1", schedules: b, scenarios: uncalibrated}
  - {procedures: CONST, schedules: b, scenarios: [no_limit, expl]}  # Appendix I
  - {procedures: CMP_1_cuts_last, scenarios: refset}
  - {procedures: *candidates, tuning: retuned, schedules: b, scenarios: *five}
  # The main case, with just the runs that the paper's figures and tables need.
  - procedures: *candidates
    tuning: "1.1"
    schedules: *six
    scenarios: &main [recalibrated, recalibrated lowR2, recalibrated lowR4, recalibrated tripleR, recalibrated expl]
  - {procedures: *candidates, tuning: "1.3", schedules: *six, scenarios: recalibrated}
  - {procedures: [ZERO, MAXDEC, CONST], schedules: *six, scenarios: recalibrated}
  - {procedures: *candidates, tuning: "1.1", schedules: d, scenarios: recalibrated}
  - {procedures: CONST, schedules: b, scenarios: [recalibrated no_limit, recalibrated expl]}
  - {procedures: [CMP_1_cuts_last, CMP_1_deeper_cuts], scenarios: recalibrated}
  - {procedures: *candidates, tuning: equal, schedules: b, scenarios: *main}

# The paper names these and does not define them. That the windows start in 2004 is assumed.
statistics:
  B2014/B2004: {ratio: spawning_biomass, year: 2014, over: 2004}
  B2022/B2004: {ratio: spawning_biomass, year: 2022, over: 2004}
  minB/B2004: {min: spawning_biomass, years: [2004, 2023], over: 2004}
  CPUE2009/CPUE2004: {ratio: cpue, year: 2009, over: 2004}
  mean_catch_5: {mean: catch, years: [2004, 2008]}
  mean_catch_10: {mean: catch, years: [2004, 2013]}
  mean_catch_20: {mean: catch, years: [2004, 2023]}
  AAV: {aav: catch, years: [2004, 2023]}
  largest_decrease: {largest_decrease: tac, years: [2004, 2023]}
