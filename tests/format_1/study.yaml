format: 1
title: in
seed: 1
replicates: 4
model:
  stock: generic
  data: inputs/stock.csv
  years: 6
  draws: 50
  dynamics: production
  catch_unit: null
  tac: null
  limit: 0.5
  initial_depletion: null
  present_depletion: null
  size_range: [1.0, 200.0]
  shape: schaefer
  r: {median: 0.3, log_sd: 1.0}
  process_sd: 0.1
  process_correlation: 0.3
  max_harvest_rate: 0.9
  natural_mortality: 0.2
  steepness: 0.75
  growth_rate: 0.2
  age_at_zero_length: 0.0
  weight_power: 3.0
  maturity_age: 4.0
  maturity_spread: 1.0
  selectivity_age: 3.0
  selectivity_spread: 1.0
  max_age: 20
  recruitment_sd: 0.5
  recruitment_correlation: 0.4
  max_f: 3.0
  assessment: null
  unfished_recruitment: null
  weight_scale: 1.0
  recent_years: 3
  indices: []
  index_timing: start
  index_biomass: vulnerable
  hyperstability: 1.0
  index_sd: null
  min_index_sd: 0.1
  index_correlation: null
  index_lag: 1
  catch_lag: 1
  implementation_sd: 0.0
  implementation_correlation: 0.0
  catch_over_tac: 1.0
  recruitment_scale: 1.0
  recruitment_sd_scale: 1.0
  observation_sd_scale: 1.0
scenarios:
  base: {}
schedules:
  biennial: {then_every: 2, max_change_percent: 30}
procedures:
  follow:
    rule: inputs/procedures.py:follow
    variants:
      tuning:
        '1.1': {gain: 0.8}
        '1.10': {gain: 1.2}
  fixed: {rule: 'inputs/procedures.py:Fixed'}
statistics:
  B/B0: {ratio: biomass, over: b0}
  risk: {min: b_over_bmsy, below: 0.8}
  peak: {function: 'inputs/procedures.py:peak'}
limits:
  safe: {statistic: risk, at_most: 0.3}
report: inputs/report.ipynb
