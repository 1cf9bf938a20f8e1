# As release 0.1.0 shipped it, so that a copy made then is not taken for a what-if. It is never run.
format: 1
title: Indian Ocean skipjack tuna (Bentley and Adam 2015)
report: skipjack
seed: 1
replicates: 1000
quantiles: [0.1, 0.5, 0.9]
model: {stock: skipjack}

scenarios:
  base: {}
  paper_priors: {priors: paper}
  assessment_grid: {conditioning: grid}

procedures:
  ConstCatch: {rule: skipjack.ConstCatch}
  ConstEffort: {rule: skipjack.ConstEffort}
  BRule:  # Table 4
    rule: skipjack.BRule
    grid: {f: [0.2, 0.25, 0.3], threshold: [0.2, 0.3, 0.4], limit: [0.025, 0.05, 0.1]}
  FRange:  # Table 5
    rule: skipjack.FRange
    grid: {interval: [2, 5, 7], f: [0.2, 0.25, 0.3], buffer: [0.01, 0.02, 0.05]}
  IRate:  # Table 6
    rule: skipjack.IRate
    grid:
      multiplier: [0.8, 0.9, 1.0, 1.1]
      threshold: [0.5, 0.6, 0.7, 0.8]
      limit: [0.05, 0.1, 0.2]
      max_tac: [300000, 400000, 500000, 600000]
  Resolution1602:  # it first acts in 2017, from the limit that its authors' simulations began with
    rule: skipjack.Resolution1602
    schedule: {decisions: [2017], fixed: {2015: 425000}}

runs:
  - {scenarios: [base]}
  - scenarios: [paper_priors, assessment_grid]  # each family at each of its target intensities
    procedures: [ConstCatch, ConstEffort, BRule, Resolution1602]
    threshold: 0.4
    limit: 0.05
  - {scenarios: [paper_priors, assessment_grid], procedures: [FRange], interval: 5, buffer: 0.02}
  - {scenarios: [paper_priors, assessment_grid], procedures: [IRate], threshold: 0.7, limit: 0.1, max_tac: 600000}
