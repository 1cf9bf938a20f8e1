# Johnston and Butterworth (2007), "Further area-disaggregated OMP results for the west coast rock lobster
# resource". The paper gives no operating model, so this one emulates the authors' assessments.
format: 1
title: Management procedures for west coast rock lobster
report: lobster-2007
seed: 1
replicates: 300

model: {stock: lobster, stratified: true}

scenarios:
  full: {}
  low_growth: {future_growth: low}
  # Not in the paper: these ask why our lower tails are lower than its.
  exact_data: {observation_sd_scale: 0}
  exploitable_cpue: {cpue_follows: exploitable}
  one_past: {past_index_sd_scale: 0}

schedules:
  yearly: {decisions: [2007], then_every: 1}  # 2006 keeps the TACs that were in force

procedures:
  CC2200:
    description: A constant commercial catch of 2200 t. It is also OMP A.
    rule: lobster.ConstantCatch
    schedule: &from_2006 {decisions: [2006]}

  # The level of alpha rests on CPUE and growth series that are not public. So one factor k is tuned, for
  # OMP2, and multiplies every alpha of the model-based rule. Each is also run with alpha as printed.
  # `hold` keeps k through a what-if. The replacement yields have none, since they are results.
  OMP1:
    description: Model-based, with growth over 3 seasons. The paper prints an alpha of 3900, which we read as 3400.
    rule: lobster.ModelBased
    settings: {alpha: 3400, growth_years: 3}
    variants: &both
      k:
        calibrated: {tuned_from: {procedure: OMP2, k: calibrated}}
        printed: {}
  OMP2:
    description: Model-based, with growth over 5 seasons. The authors' choice.
    rule: lobster.ModelBased
    settings: {alpha: 3400, growth_years: 5}
    variants:
      k:
        calibrated:
          tune: {setting: alpha_scale, statistic: mean_commercial_tac, target: 2195, scenario: full, hold: lobster-2007}
        printed: {}
  OMP2_2000:
    description: OMP2 as the authors tuned it to 2000 t.
    rule: lobster.ModelBased
    settings: {alpha: 2750, growth_years: 5}
    variants: *both
  OMP2_2400:
    description: OMP2 as the authors tuned it to 2400 t.
    rule: lobster.ModelBased
    settings: {alpha: 4350, growth_years: 5}
    variants: *both
  OMP_B:
    description: OMP1 as the authors tuned it under low growth.
    rule: lobster.ModelBased
    settings: {alpha: 3900, growth_years: 3}
    variants: *both

  OMP_C:
    description: The three indices, relative to the early 1990s.
    rule: lobster.IndexRatio
    settings: {alpha: 2550}
  OMP_D:
    description: The slope of trap CPUE.
    rule: lobster.IndexTrend
    settings: {index: trap_cpue, drift: 0.014}
  OMP_E:
    description: The slope of the survey.
    rule: lobster.IndexTrend
    settings: {index: survey, drift: -0.038}
  OMP_F:
    description: The three slopes, weighted by their precision.
    rule: lobster.IndexTrend
    settings: {index: all, drift: -0.04}

  RY_full:
    description: The replacement yield, which leaves the median male biomass of 2016 at that of 2006.
    rule: lobster.ConstantCatch
    schedule: *from_2006
    tune: {setting: commercial_t, statistic: recovery, target: 1, scenario: full}
  RY_low_growth:
    description: The replacement yield under low growth.
    rule: lobster.ConstantCatch
    schedule: *from_2006
    tune: {setting: commercial_t, statistic: recovery, target: 1, scenario: low_growth}

  OMP2_exact:
    description: OMP2 on data with no error, tuned again to the same TAC.
    rule: lobster.ModelBased
    tune: {setting: alpha_scale, statistic: mean_commercial_tac, target: 2195, scenario: exact_data, hold: lobster-2007}
  OMP2_exploitable:
    description: OMP2 on CPUE that follows exploitable biomass, tuned again to the same TAC.
    rule: lobster.ModelBased
    tune: {setting: alpha_scale, statistic: mean_commercial_tac, target: 2195, scenario: exploitable_cpue, hold: lobster-2007}
  OMP2_one_past:
    description: OMP2 where the replicates share one past, tuned again to the same TAC.
    rule: lobster.ModelBased
    tune: &one_past
      {setting: alpha_scale, statistic: mean_commercial_tac, target: 2195, scenario: one_past, hold: lobster-2007}
  OMP2_whole:
    description: OMP2 with trends that move each area's whole TAC, tuned again to the same TAC.
    rule: lobster.ModelBased
    settings: {split: whole}
    tune: {setting: alpha_scale, statistic: mean_commercial_tac, target: 2195, scenario: full, hold: lobster-2007}
  OMP2_revised:
    description: OMP2 with both of those changes, tuned again to the same TAC.
    rule: lobster.ModelBased
    settings: {split: whole}
    tune: *one_past

runs:
  - {procedures: [CC2200, OMP1, OMP2, OMP_B], scenarios: [full, low_growth]}
  - {procedures: [OMP2_2000, OMP2_2400, RY_full, OMP2_whole], scenarios: [full]}
  - {procedures: [OMP_C, OMP_D, OMP_E, OMP_F, RY_low_growth], scenarios: [low_growth]}
  - {procedures: [OMP2_exact], scenarios: [exact_data]}
  - {procedures: [OMP2_exploitable], scenarios: [exploitable_cpue]}
  - {procedures: [OMP2_one_past, OMP2_revised], scenarios: [one_past]}

statistics:  # the first four are the paper's, for each area and for their total, T
  tac_commercial_t: {mean: commercial_tac, years: [2006, 2015], description: Mean commercial TAC (t).}
  tac_offshore_t: {mean: offshore_tac, years: [2006, 2015], description: Mean offshore TAC (t).}
  aav_commercial_pct:
    {aav: commercial_tac, years: [2006, 2015], times: 100, description: Mean yearly change in the TAC (%).}
  bm_2016_over_2006:
    {ratio: area_male_biomass, year: 2016, over: 2006, description: Male biomass in 2016 over 2006.}
  mean_commercial_tac:
    {mean: commercial_tac, years: [2006, 2015], at: {area: T}, description: Mean commercial TAC of all areas (t).}
  recovery: {ratio: male_biomass, year: 2016, over: 2006, description: Male biomass of all areas in 2016 over 2006.}

quantiles: [0.05, 0.1, 0.5, 0.9, 0.95]
quantile_window: 0.01  # the paper averages the ranks around each tail
