# A management strategy evaluation. Run it with `mse run` and this file's path.
# Running a study runs the Python that it names, so read a study from someone else before you run it.
format: 1
title: $title
seed: 1
replicates: 1000

# The operating model. Every value but the data is a default, and the report lists it as assumed.
# The first ten matter most. A line behind a # shows the default that is in force: remove the # to change it.
# A prior, or a parameter that says "uncertain", may be any of:
#   0.2                                      one number
#   {values: [0.1, 0.2], weights: [1, 3]}    a weighted grid
#   {median: 0.2, log_sd: 0.3}               a lognormal prior
#   {median: 0.7, logit_sd: 0.5}             a logit-normal prior, for steepness or a correlation
#   {between: [0.1, 0.3]}                    a uniform prior
model:
  stock: generic
  data: $data
$settings

# Each scenario changes some of the model's settings. The report's figures show the first.
scenarios:
  base: {}
  # low productivity: {recruitment_scale: 0.7}
  # hyperstable index: {hyperstability: 0.7}
  # catch over the TAC: {catch_over_tac: 1.2}
  # age-structured: {dynamics: age_structured}

# When the TAC is set, and how far it may move at a time.
schedules:
  yearly: {decisions: [$first_year], then_every: 1, max_change_percent: 20}

procedures:
  Constant catch:
    rule: standard.ConstantCatch            # keeps the TAC in force, unless `settings` gives a `tac`
  Index slope:
    rule: standard.IndexSlope
    settings: {gain: 1.5, years: 5}
  Index target:
    rule: standard.IndexTarget              # the target is a multiple of the past mean index
    settings: {target: 1.0, gain: 0.3, years: 3}
    # tune: {setting: target, statistic: Final B/BMSY, target: 1.2, bounds: [0.2, 3]}
  2 over 3:
    rule: standard.IndexRatio               # the last 2 years' index over that of the 3 before
    settings: {recent: 2, earlier: 3}
  Hockey stick:
    rule: standard.HockeyStick              # fits a production model at each decision
    settings: {multiplier: 0.8, trigger: 1.0, limit: 0.4, estimate_start: true}
    # grid: {multiplier: [0.6, 0.8, 1.0]}   # tries each value
  My rule:
    rule: procedures.py:my_rule
    settings: {share: 0.9}

# Each gives a number for every replicate. Add `years: [first, last]` for a part of the projection.
statistics:
  Final B/BMSY: {value: b_over_bmsy, description: Biomass over B_MSY in the last year.}
  Mean F/FMSY: {mean: f_over_fmsy, description: Mean fishing pressure over F_MSY.}
  Green: {kobe: green, description: Share of years in the Kobe plot's green quadrant.}
  Risk: {share: biomass, over: b_limit, below: 1, description: Share of years with biomass below the limit.}
  Mean catch: {mean: catch, description: Mean yearly catch.}
  Catch/MSY: {mean: catch, over: msy, description: Mean yearly catch over MSY.}
  TAC change (%): {aav: tac, times: 100, description: Mean change in the TAC from year to year.}
  # Lean years: {function: procedures.py:lean_years}

# What a procedure has to achieve. The report says which ones do.
limits:
  Under 5% risk of biomass below the limit: {statistic: Risk, at_most: 0.05}
