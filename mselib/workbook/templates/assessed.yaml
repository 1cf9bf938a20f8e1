# A management strategy evaluation. Run it with `mse run` and this file's path.
# Running a study runs the Python that it names, so read a study from someone else before you run it.
format: 1
title: $title
seed: 1
replicates: 1000

# The operating model is the assessment. What it cannot say about the future is set here.
model:
  stock: assessed
$settings

# Each scenario changes some of the model's settings. The report's figures show the first.
scenarios:
$scenarios
  # poor recruitment: {recruitment_scale: {$first_year: 0.5, $later_year: 1}}
  # optimistic assessment: {assessment_bias: 0.2}
  # catch over the TAC: {catch_over_tac: 1.2}
$sets
# When the TAC is set, and how far it may move at a time.
schedules:
  yearly:
    decisions: [$first_year]
    then_every: 1
    max_change_percent: 20
    # fixed: {$first_year: $last_catch}   # catches that are already set, in tonnes

procedures:
  Constant catch:
    rule: standard.ConstantCatch            # keeps the TAC in force, unless `settings` gives a `tac`
  Index slope:
    rule: standard.IndexSlope               # follows the main index, $index
    settings: {gain: 1.5, years: $slope_years}
  Index target:
    rule: standard.IndexTarget              # the target is a multiple of the past mean index
    settings: {target: 1.0, gain: 0.3, years: $mean_years}
    # tune: {setting: target, statistic: Final B/BMSY, target: 1.2, bounds: [0.2, 3]}
  ICES MSY rule:
    rule: ices.MsyRule                      # reads the emulated assessment; the multiplier is of F_MSY
    settings: {multiplier: $multiplier}
  P* with 40-10:
    rule: noaa.PStar                        # likewise
    settings: {p_star: 0.45, sigma: 0.5, target: 0.4, limit: 0.1}
  My rule:
    rule: procedures.py:my_rule
    settings: {share: 0.9}

