# Butterworth and Mori (2003): age-aggregated production models as management procedures for southern bluefin
# tuna. The paper does not give its operating models, so each scenario is fitted here to the data of its time.
format: 1
title: Production-model procedures for southern bluefin tuna
report: sbt-2003
seed: 1
replicates: 400  # the paper has 100, on which several verdicts turn on the seed

model:
  stock: sbt
  last_catch_year: 2001
  last_data_year: 2000
  last_cohort: 1998
  harvest_limit: none
  m0: 0.4
  omega: 1
  weights: likelihood
  years: 21  # twenty TACs, and the biomass at the start of 2022
  first_tac_t: null
  catch_lag: 1
  cpue_lag: 2
  recruitment_sd: 0.6
  recent_cohort_shift: 0
  recent_cohort_sd: 0

# The digits are 10 h and 100 M10. These eight are the paper's hierarchy level 3: noise in recruitment and CPUE.
scenarios:
  h3M10: &h3M10 {steepness: 0.3, m10: 0.10}
  h6M10: &h6M10 {steepness: 0.6, m10: 0.10}
  h9M10: &h9M10 {steepness: 0.9, m10: 0.10}
  h6M05: &h6M05 {steepness: 0.6, m10: 0.05}
  h3M15: &h3M15 {steepness: 0.3, m10: 0.15}
  h6M15: &h6M15 {steepness: 0.6, m10: 0.15}
  h9M15: &h9M15 {steepness: 0.9, m10: 0.15}
  h6M15d1: &h6M15d1 {steepness: 0.6, m10: 0.15, depensation: 0.1}
  # Level 4: the same noise, and each replicate draws h and the fitted parameters from their posterior.
  # Of the three values of M10, the data favour 0.15.
  hestmcmc: {posterior_steepness: [0.3, 0.9], m10: 0.15}
  # Level 1: no noise.
  h3M10 level 1: {<<: [*h3M10, &no_noise {recruitment_sd: 0, observation_sd_scale: 0}]}
  h6M10 level 1: {<<: [*h6M10, *no_noise]}
  h9M10 level 1: {<<: [*h9M10, *no_noise]}
  h6M05 level 1: {<<: [*h6M05, *no_noise]}
  h3M15 level 1: {<<: [*h3M15, *no_noise]}
  h6M15 level 1: {<<: [*h6M15, *no_noise]}
  h9M15 level 1: {<<: [*h9M15, *no_noise]}
  h6M15d1 level 1: {<<: [*h6M15d1, *no_noise]}
  # The report's main case: the eight with cohorts fitted only to 1995, since later ones rest on a few years of
  # lengths, and with no creep in catchability. Both were chosen with the paper's findings in view.
  h3M10 1995: {steepness: 0.3, m10: 0.10, last_cohort: 1995, catchability_creep: 0}
  h6M10 1995: {steepness: 0.6, m10: 0.10, last_cohort: 1995, catchability_creep: 0}
  h9M10 1995: {steepness: 0.9, m10: 0.10, last_cohort: 1995, catchability_creep: 0}
  h6M05 1995: {steepness: 0.6, m10: 0.05, last_cohort: 1995, catchability_creep: 0}
  h3M15 1995: {steepness: 0.3, m10: 0.15, last_cohort: 1995, catchability_creep: 0}
  h6M15 1995: {steepness: 0.6, m10: 0.15, last_cohort: 1995, catchability_creep: 0}
  h9M15 1995: {steepness: 0.9, m10: 0.15, last_cohort: 1995, catchability_creep: 0}
  h6M15d1 1995: {steepness: 0.6, m10: 0.15, depensation: 0.1, last_cohort: 1995, catchability_creep: 0}

schedules:
  yearly: {decisions: [2002], then_every: 1}

# TAC(y+1) = 0.7 TAC(y) + 0.3 MSY (B(y)/B_MSY)^gamma. The digits are gamma.
procedures:
  schae1: {rule: sbt.SmoothedMsy, settings: {model: schaefer, gamma: 1}}
  schae08: {rule: sbt.SmoothedMsy, settings: {model: schaefer, gamma: 0.8}}
  schae06: {rule: sbt.SmoothedMsy, settings: {model: schaefer, gamma: 0.6}}
  fox1: {rule: sbt.SmoothedMsy, settings: {model: fox, gamma: 1}}
  fox08: {rule: sbt.SmoothedMsy, settings: {model: fox, gamma: 0.8}}
  fox06: {rule: sbt.SmoothedMsy, settings: {model: fox, gamma: 0.6}}
  fox04: {rule: sbt.SmoothedMsy, settings: {model: fox, gamma: 0.4}}
  # The paper put its threshold on r where its estimates parted the scenarios with h = 0.3 from the rest. On the
  # first eight fits ours part lower down, so "retuned" is calibrated on those in the same way.
  fox06 p3:
    description: fox06, with r^3 in place of r where r is under 1.
    rule: sbt.SmoothedMsy
    settings: {model: fox, gamma: 0.6, power: 3}
    variants: &thresholds
      threshold: {published: {r_threshold: 1.0}, retuned: {r_threshold: 0.9}}
  fox06 p4:
    description: The same with r^4.
    rule: sbt.SmoothedMsy
    settings: {model: fox, gamma: 0.6, power: 4}
    variants: *thresholds

runs:
  - {scenarios: [h3M10, h6M10, h9M10, h6M05, h3M15, h6M15, h9M15, h6M15d1, hestmcmc]}
  - scenarios: [h3M10 1995, h6M10 1995, h9M10 1995, h6M05 1995, h3M15 1995, h6M15 1995, h9M15 1995, h6M15d1 1995]
    threshold: published
  - {procedures: fox06}

# Our copy of the paper has lost its tables. It names the last three, and the 1980 level; the others are assumed.
statistics:
  mean_catch_5: {mean: catch, years: [2002, 2006]}
  mean_catch_20: {mean: catch, years: [2002, 2021]}
  B2007/B2002: {ratio: spawning_biomass, year: 2007, over: 2002}
  B2022/B2002: {ratio: spawning_biomass, year: 2022, over: 2002}
  B2020/B1980: {ratio: spawning_biomass, year: 2020, over: 1980}
  AAV: {aav: catch, years: [2001, 2021]}
  B2022/BMSY: {ratio: spawning_biomass, year: 2022, over: b_msy}
  C2021/MSY: {ratio: catch, year: 2021, over: msy}
quantiles: [0.05, 0.1, 0.5, 0.9, 0.95]
